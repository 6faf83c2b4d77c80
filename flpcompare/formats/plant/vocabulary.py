"""What headers and titles mean, in English and Spanish."""

import re
import unicodedata

_WORDS = {
    "from": "from, source, origin, src, de, desde, origen",
    "to": "to, destination, target, dest, dst, a, hacia, hasta, para, destino",
    "amount": "amount, volume, flow, flows, quantity, qty, trips, loads, moves, demand, frequency, "
    "units, usage, value, production, cantidad, volumen, flujo, flujos, viajes, demanda, "
    "frecuencia, carga, cargas, unidades, produccion",
    "name": "name, department, departments, dept, machine, station, workstation, work center, "
    "work centre, workcenter, activity, room, nombre, departamento, departamentos, depto, dpto, "
    "maquina, estacion, seccion, actividad, centro de trabajo",
    "area": "area, areas, size, sizes, space, surface, footprint, m2, ft2, sqm, sqft, superficie, "
    "tamano, espacio, area required, required area, area requerida",
    "width": "width, ancho, anchura",
    "length": "length, depth, largo, longitud, fondo, profundidad",
    "product": "product, part, item, sku, producto, pieza, articulo, parte",
    "route": "route, routing, sequence, path, process, operations, ruta, secuencia, recorrido, "
    "proceso, operaciones",
    "step": "step, op, operation, stop, seq, paso, operacion, etapa, orden",
    "unit-load": "unit load, load size, batch, batch size, transfer batch, transfer batch size, "
    "lot size, carga unitaria, lote, tamano de lote, tamano del lote",
}
ROLES = tuple(_WORDS)
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split(", ")}
# Where a header has several known words, as "Source department" has, the first of these counts.
# A unit load is missing on purpose: "Batch cost" is none, and would divide every flow.
_PRECEDENCE = (
    "from",
    "to",
    "amount",
    "width",
    "length",
    "area",
    "route",
    "step",
    "name",
    "product",
)

_CARRIERS = "pallet|load|container|box|bin|tote|trip|batch|palet|carga|contenedor|caja|viaje|lote"
_UNIT_LOAD = re.compile(rf"(units|pcs|pieces|parts|qty|unidades|piezas) (per |por )?({_CARRIERS})")
_SUMS = r"totals?|totales|sums?|suma|inflow|outflow"
_TOTAL = re.compile(rf"(grand |gran |row |column |sub ?)?({_SUMS})( \w+){{0,2}}|\u03c3|∑")
_NOT_FLOW = re.compile(r"\b(distances?|distancias?|costs?|costos?|costes?)\b")


def plain_words(text: str) -> str:
    """A header without letter case, accents, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKD", text).casefold())
    letters = "".join(each for each in text if not unicodedata.combining(each))
    return re.sub(r"\bsq (?=m|ft)", "sq", " ".join(re.findall(r"[^\W_]+|∑", letters)))


def role_of(text: str, *, exactly: bool = False) -> str | None:
    """What a header names. Unless `exactly`, one known word in it is enough: "Trips per day"."""
    words = plain_words(text)
    if _UNIT_LOAD.fullmatch(words):
        return "unit-load"
    if (role := _ROLE_OF.get(re.sub(r" (m2|ft2|sqft|sqm|m|ft)$", "", words))) or exactly:
        return role
    # Short words, such as the Spanish "de", mean a column only when they stand alone.
    telling = [word for word in words.split() if len(word) > 2 or word == "m2"]
    roles = {_ROLE_OF.get(word) for word in telling} | {"to" if words.startswith("to ") else None}
    return next((role for role in _PRECEDENCE if role in roles), None)


def is_total(text: str) -> bool:
    """Whether a label is a word for a sum."""
    return bool(_TOTAL.fullmatch(plain_words(text)))


def names_other_chart(title: str) -> bool:
    """Whether a title says that its chart has distances or costs, which look just like flows."""
    words = plain_words(title)
    return bool(_NOT_FLOW.search(words)) and "amount" not in map(_ROLE_OF.get, words.split())
