"""The jobs that users come for, each put together from the layers below."""
