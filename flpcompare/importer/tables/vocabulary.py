"""What headers and titles mean, in English and Spanish."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Content = Literal["flows", "closeness", "cost", "vertical-cost", "other"]
"""What the values between pairs of departments are. Distances and total costs are "other"."""

_WORDS = {
    "from": "from, source, origin, src, de, desde, origen",
    "to": "to, destination, target, dest, dst, a, hacia, hasta, para, destino",
    "amount": "amount, volume, flow, flows, quantity, qty, trips, loads, moves, demand, frequency, "
    "units, usage, value, production, cantidad, volumen, flujo, flujos, viajes, demanda, "
    "frecuencia, carga, cargas, unidades, produccion",
    "name": "name, names, department, departments, dept, machine, station, workstation, "
    "work center, work centre, workcenter, activity, room, nombre, departamento, departamentos, "
    "depto, dpto, maquina, estacion, seccion, actividad, centro de trabajo",
    "area": "area, areas, size, sizes, space, surface, footprint, m2, ft2, sqm, sqft, superficie, "
    "tamano, espacio, area required, required area, area requerida",
    "width": "width, breadth, ancho, anchura",
    "length": "length, largo, longitud",
    "depth": "depth, fondo, profundidad",
    "floor": "floor, floors, floor no, floor number, required floor, fixed floor, allowed floors, "
    "level, storey, story, piso, pisos, planta, nivel",
    "max-aspect": "max aspect, max aspect ratio, maximum aspect, maximum aspect ratio, aspect, "
    "aspect ratio, aspect limit, aspect ratio limit, max ratio, relacion de aspecto, "
    "relacion de aspecto maxima, aspecto maximo",
    "min-side": "min side, minimum side, min side length, minimum side length, least side, "
    "min width, minimum width, min length, minimum length, min dimension, minimum dimension, "
    "lado minimo, ancho minimo, anchura minima",
    "product": "product, part, item, sku, producto, pieza, articulo, parte",
    "route": "route, routes, routing, sequence, path, process, operations, ruta, secuencia, "
    "recorrido, proceso, operaciones",
    "step": "step, op, operation, stop, seq, paso, operacion, etapa, orden",
    "unit-load": "unit load, load size, batch, batch size, transfer batch, transfer batch size, "
    "lot size, carga unitaria, lote, tamano de lote, tamano del lote",
    "closeness": "closeness, rating, ratings, rel, relation, relations, relationship, "
    "relationships, score, scores, proximity, adjacency, cercania, proximidad, relacion, "
    "relaciones, relacional",
}
COSTS = {"cost": "horizontal", "vertical-cost": "vertical"}  # by role, the key of a flow
FIGURES = ("amount", "unit-load", *COSTS)
SIZES = ("area", "width", "length", "depth")
LIMIT_ROLES = ("max-aspect", "min-side")
ROLES = (*(role for role in _WORDS if role != "depth"), *COSTS, "quantity", "id")
# What each word of --ignore leaves out.
IGNORED_ROLES = {
    "unit-costs": ("cost", "vertical-cost"),
    "closeness": ("closeness",),
    "floors": ("floor",),
    "apart": ("apart",),
    "shape-limits": LIMIT_ROLES,
    "quantities": ("quantity",),
    "ids": ("ids",),
    "sizes": ("size",),
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split(", ")}
# Where a header has several known words, as "Source department" has, the first of these counts.
# Unit loads and floors are missing on purpose: "Batch number" and "Current floor" are neither.
_PRECEDENCE = "from, to, closeness, amount, width, length, depth, area, route, step, name, product"

_CARRIERS = "pallet|load|container|box|bin|tote|trip|batch|palet|carga|contenedor|caja|viaje|lote"
_UNIT_LOAD = re.compile(rf"(units|pcs|pieces|parts|qty|unidades|piezas) (per |por )?({_CARRIERS})")
_COST = re.compile(r"\b(costs?|costos?|costes?)\b")
_DISTANCE = re.compile(r"\b(distances?|dist|distancias?)\b")
_SUMMED = re.compile(r"\b(total(es|s)?|results?|annual|anual|yearly|monthly|weekly|daily)\b")
PERIOD = re.compile(r"\b(p[eo]r )?(year|month|week|day|shift|ano|mes|semana|dia|turno)\b")
_VERTICAL = re.compile(r"\b(vertical|elevator|lift|ascensor)\b")
_HANDLING = re.compile(
    r"\b(handling|move|moving|transport|horizontal|vertical|manejo|transporte|"
    r"m|ft|meter|metre|metro|foot|distance|length|distancia)\b"
)
# "Setup cost" and "Part cost" are not unit costs, so a header may have only these other words.
_UNIT_COST_WORDS = re.compile(
    rf"{_COST.pattern}|{_HANDLING.pattern}|{_VERTICAL.pattern}|"
    rf"\b(units?|unitarios?|unidad|per|por|of|de|and|y|material|flow|usd|eur|{_CARRIERS})\b"
)

_COUNT = "quantity|qty|count|cantidad|cant|anzahl|menge|quantite|qte|quantita|quantidade|aantal"
_NUMBER_OF = rf"({_COUNT}|number|numero|num|n[or]?)? ?(of |de )?"
_COUNTS_ROOMS = re.compile(
    rf"({_COUNT})( required)?|no off|{_NUMBER_OF}(rooms|spaces|salas)|room ({_COUNT})"
)
_COUNTS_ITEMS = re.compile(
    rf"{_NUMBER_OF}(machines|(work)?stations|units|pcs|offices|maquinas|unidades)|"
    rf"machine ({_COUNT})|amount"
)

_NUMBERING = re.compile(r"|n[or]?|num|number|numero|index")
_IDENTIFIER = re.compile(r"\b(code|id|codigo|dept|department|departamento)\b")
_NO_IDENTIFIER = re.compile(r"\b(prio\w*|rank\w*|weight|staff|people|employees|workers|peso)\b")

# Totals are found by their arithmetic. A word serves only where that fails, as for a stale sum.
_TOTAL = re.compile(r"\b(sub ?)?(total(e?s)?|sum[as]?)\b")
_ONLY_A_TOTAL = re.compile(rf"(grand? )?({_TOTAL.pattern}|all|average|tcr)( (?P<rest>.*))?")

_LENGTH_UNITS = {
    "mm": "mm|millimet(er|re|ro)s?",
    "cm": "cm|centimet(er|re|ro)s?",
    "ft": "ft|sq ?ft|feet|foot|pies|sf",
    "in": r"in(?=2?\s*[)\]]|2)|(?<=sq )in|inch(es)?|pulgadas",
    "m": "m|sq ?m|qm|met(er|re|ro)s?",
}


@lru_cache(maxsize=4096)
def plain_words(text: str) -> str:
    """A header without letter case, accents, punctuation or a unit in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", unicodedata.normalize("NFKD", text).casefold())
    letters = "".join(letter for letter in text if not unicodedata.combining(letter))
    return re.sub(r"\bsq (?=m|ft)", "sq", " ".join(re.findall(r"[^\W_]+|∑", letters)))


def without_unit(header: str) -> str:
    """The plain words of a header such as "length_m", without the unit at their end."""
    return re.sub(r" (m2|ft2|sqft|sqm|m|ft|mm|cm)$", "", plain_words(header))


@lru_cache(maxsize=4096)
def role_of(text: str, *, exactly: bool = False) -> str | None:
    """What a header names. Unless `exactly`, one known word in it is enough: "Trips per day"."""
    words = plain_words(text)
    if _UNIT_LOAD.fullmatch(words):
        return "unit-load"
    if _COST.search(words):
        is_unit_cost = not _UNIT_COST_WORDS.sub("", words).strip()
        return _kind_of_cost(words) if is_unit_cost else None
    if (role := _ROLE_OF.get(without_unit(text))) or exactly:
        return role
    # Short words, such as the Spanish "de", mean a column only when they stand alone.
    telling = [word for word in words.split() if len(word) > 2 or word == "m2"]
    roles = {_ROLE_OF.get(word) for word in telling} | {"to" if words.startswith("to ") else None}
    return next((role for role in _PRECEDENCE.split(", ") if role in roles), None)


def _kind_of_cost(words: str) -> Literal["cost", "vertical-cost"]:
    return "vertical-cost" if _VERTICAL.search(words) else "cost"


def may_be_price(header: str) -> bool:
    """Whether the header of a cost fails to say that it is a cost of moving."""
    return not _HANDLING.search(all_words(header))


def is_any_cost(title: str) -> bool:
    """Whether a title says "cost", and not per what. Beside distances it may be their product."""
    words = all_words(title)
    return bool(_COST.search(words)) and not re.search(r"\b(unit\w*|per|por|m|ft)\b", words)


def counts_loads(header: str) -> bool:
    """Whether a header of amounts counts trips or loads, which no unit load should divide."""
    return bool(re.search(rf"\b({_CARRIERS}|move)e?s\b", all_words(header)))


def counts_rooms(header: str) -> bool:
    """Whether a header beside areas says how many rooms of that size there are."""
    return bool(_COUNTS_ROOMS.fullmatch(plain_words(header)))


def may_count_rooms(header: str) -> bool:
    """Beside "Number of machines", an area may be that of one machine or of all."""
    return counts_rooms(header) or bool(_COUNTS_ITEMS.fullmatch(plain_words(header)))


def all_words(text: str) -> str:
    """As `plain_words`, but with the words in brackets too."""
    return plain_words(re.sub(r"[()\[\]]", " ", text))


def content_named_by(title: str) -> Content | None:
    """What a title says that a table holds. Charts of flows, costs and distances look alike."""
    words = all_words(title)
    roles = [_ROLE_OF.get(word) for word in words.split()]
    if cost := _COST.search(words):
        if _SUMMED.search(words) or PERIOD.search(words):
            return "other"
        if "amount" not in roles or "per" in words[cost.end() :] or "unit cost" in words:
            return _kind_of_cost(words)
    if "amount" in roles and "value" not in words:
        return "flows"
    if "closeness" in roles:
        return "closeness"
    return "other" if _DISTANCE.search(words) else None


def is_only_a_total(text: str) -> bool:
    """Whether a label only says sum: "Total" and "Total trips", but not "Total Quality"."""
    match = _ONLY_A_TOTAL.fullmatch(plain_words(text))
    rest = (match["rest"] or "").removeprefix("of ") if match else None
    return rest in ("", "in", "out") or role_of(rest or "") in ("from", "to", "amount", "area")


def mentions_a_total(text: str) -> bool:
    return bool(_TOTAL.search(plain_words(text)))


def label_rank(header: str) -> int:
    """How surely the numbers under a header are labels: from -1 for "Priority" to 2 for "Code"."""
    if _IDENTIFIER.search(words := plain_words(header)):
        return 2
    return 1 if _NUMBERING.fullmatch(words) else -bool(_NO_IDENTIFIER.search(words))


def length_unit(header: str) -> str | None:
    """The unit of length that a header gives, as in "Width (mm)" or "Area, sq ft"."""
    text = unicodedata.normalize("NFKD", header).casefold().replace("_", " ").replace("^", "")
    units = (unit for unit, forms in _LENGTH_UNITS.items() if re.search(rf"\b({forms})2?\b", text))
    return next(units, None)
