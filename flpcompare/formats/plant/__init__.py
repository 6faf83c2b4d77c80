"""A plant from the spreadsheets in which people keep it.

The steps are: split each sheet into its tables (`tables`); recognise each table's form and content
(`choosing`, with a reader for each form); read the values (`flows`, `closeness`, `unit_costs`,
`areas`); join the labels (`matching`); and propose a building (`building`). Where a step sees
several readings, `questions` tries them all.
"""
