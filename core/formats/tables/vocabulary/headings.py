"""What a column's heading means, in the spellings that people use."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from core.formats.tables.vocabulary.slots import LONG_RECORDS, slots_of
from core.model import COLLECTIONS
from core.text.units import METRES_IN

# How many of the stored unit (m, kW, Ω/km) each unit is.
LENGTH_UNITS = METRES_IN
POWER_UNITS = {"kW": 1.0, "MW": 1000.0, "W": 0.001}
IMPEDANCE_UNITS = {f"ohm/{unit}": 1000 / metres for unit, metres in LENGTH_UNITS.items()}
POWERS = ("kw", "kvar", "kva")
AMOUNTS = (*POWERS, "transformer_kva", "generation_kw")
_BY_PERIOD = (*POWERS, "generation_kw", "power_factor", "measured_amps")
IMPEDANCES = ("r_ohm_per_km", "x_ohm_per_km", "b_us_per_km")


@dataclass(frozen=True)
class Heading:
    word: str  # a field of an element, or one of the few more in _SPELLINGS
    part: str = ""  # a phase, a delta leg, a matrix entry, or the sequence 1 or 0
    unit: str = ""  # a key of one of the tables of units, "ohm", "deg" or a wire's metal
    period: str = ""


_BUS = r"(bus|node|nodo|pole)"
_ID = r"(id|name|no|nr|num|number|code)?"
_HIGH = r"(high|pri|primary|hv)(side)?"
_LOW = r"(low|sec|secondary|lv)(side)?"
_SPELLINGS = {
    "from_bus": rf"{_BUS}?(from|f|sending|send|start|parent|upstream|source)(end)?{_BUS}?{_ID}"
    rf"|{_BUS}[ia1]|i",
    "to_bus": rf"{_BUS}?(to|t|receiving|recv|end|child|downstream|target)(end)?{_BUS}?{_ID}"
    rf"|{_BUS}[jb2]|j",
    "bus": rf"(bus|node|nodo){_ID}",
    "name": r"name|id|rowlabels|nombre|nome?",
    "section": rf"(?!linecode)(line|section|branch|segment|span){_ID}",
    "load": r"(load|site|transformer|xfmr|customer|meter)(id|name|no|nr|num|number)"
    r"|load|site|transformer|xfmr|customer|meter|transformador|transformateur|trafo",
    "conductor": rf"(conductor|cond|cable|wire|linecode|config|configuration|linetype)(type|size)?"
    rf"{_ID}",
    "phases": r"(line|section)?(phases?|phasing|ph)|fas(e|es|en)|фаза",
    "load_phases": r"(load|transformer|service|connected)phases?",
    "connection": r"conn|connection",
    "customers": r"(noof|numberof|num|n)?(customers|cust)|customercount",
    "address": r"address|location|street|pole(no|id|number)?|poste|poteau|опора",
    "rating_amps": r"(rating|ampacity|normamps|imax)(a|amps?)?",
    "locked": r"lock|locked|fixed",
    "hours": r"hours(peryear)?h?",
    "period": r"period|season",
    "source_kv": r"(source|base|nominal|feeder)(voltage)?kv(ll)?|kv(ll)?|voltagekv",
    "x": r"(x|xcoord|xcoordinate|easting)(m|ft)?",
    "y": r"(y|ycoord|ycoordinate|northing)(m|ft)?",
    "model": r"(load)?model",
    "unit": r"(length|power)?units?|uom|unitofmeasure",
    "status": r"(switch|normal|service)?(status|state)|normal(position)?|inservice|enabled",
    "phase_count": r"(n|num|no|noof|numberof)phases?|phasecount",
    "feeder": rf"(feeder|circuit|ckt){_ID}",
    "multiplier": r"loadmultiplier",
    "load_type": r"loadtype",
    "load_shape": r"yearly|daily|(load)?(shape|profile)",
    "switch": rf"switch{_ID}",
    "capacitor": rf"(capacitor|capbank){_ID}",
    "generator": rf"(generator|pvsystem){_ID}",
    "high_kv": rf"kv{_HIGH}|{_HIGH}(voltage)?kv",
    "low_kv": rf"kv{_LOW}|{_LOW}(voltage)?kv",
    "high_connection": rf"conn(ection)?{_HIGH}|{_HIGH}conn(ection)?",
    "low_connection": rf"conn(ection)?{_LOW}|{_LOW}conn(ection)?",
    "r_pct": r"(r|resistance)pct|pct(r|resistance)",
    "x_pct": r"(x|xhl|reactance)pct|pct(x|xhl|reactance)|xhl",
    "spacing": r"spac(e|ing)(id|code)?",
    "source_pu": r"(source)?(voltage|v)?pu",
    "three_phase_fault_amps": r"isc3a?",
    "one_phase_fault_amps": r"isc1a?",
}
_PATTERNS = {word: re.compile(pattern) for word, pattern in _SPELLINGS.items()}
_WIRE = re.compile(r"(phase(?=.)|neutral)(?:cond|conductor|wire)?(acsr|aac|aa|al|cu)?")
_GENERATION = re.compile(r"generation|gen|solarpv|pv|solar")
_DEGREES = re.compile(r"(lon|long|lng|longitude|(lat|latitude))(deg)?")
_LENGTHS = {
    "km": "km|kilomet(?:er|re)s?",
    "kft": "kft|1000ft|1000feet",
    "ft": "ft|feet|foot",
    "mi": "mi|miles?",
    "m": "m|met(?:er|re)s?",
}
_ANY_LENGTH = "|".join(_LENGTHS.values())
_LENGTH = re.compile(
    rf"(?:line|section|span)?(?:length|len|distance|dist|l|lij)?(?:in)?({_ANY_LENGTH})?"
)
_IMPEDANCE = re.compile(
    r"(r|resistance|x|reactance|b|susceptance)([abc]{2}|[123]{2}|1|0|ij)?(?:in)?"
    rf"(?:(ohms?|us)?(?:per)?({_ANY_LENGTH})?)"
)
_POWER_WORD = re.compile(
    r"powerfactor|cosphi|cosφ|reactive|apparent|active|real|power|demand|load|phase|total|peak"
    r"|transformer|xfmr|connected|installed|rated|size|[km]?(?:var|va|w)|pf|ph|ø|pct|in"
    r"|l[123]|ab|bc|ca|[pqsjdabc123]"
)
# Only with a unit, which says what kind of power it is.
_FOREIGN_POWER = re.compile(
    r"^((wirk|blind)?leistung|pot[eê]ncia|potenza|puissance|vermogen|мощность)(?=[km]|к)"
)
_QUANTITIES = {
    "kw": ("p", "active", "real", "w"),
    "kvar": ("q", "reactive", "var"),
    "kva": ("s", "apparent", "va"),
    "power_factor": ("pf", "powerfactor", "cosphi", "cosφ"),
}
_NAMEPLATE = {"transformer", "xfmr", "connected", "installed", "rated", "size"}
_LETTERS = str.maketrans("123abc", "ABCABC")


def squashed(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("ω", "ohm").replace("μ", "u")
    return re.sub(r"[\W_]+", "", text)


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading | None:
    """A load period follows an @, as in "P A (kW) @ Winter"."""
    text, _, period = text.partition("@")
    found = _recognised(squashed(text.replace("%", "pct"))) if len(text) < 80 else None
    if found and period.strip():
        in_periods = found.word in (*_BY_PERIOD, *LONG_RECORDS)
        return replace(found, period=period.strip()) if in_periods else None
    return found


def _recognised(text: str) -> Heading | None:
    if not text or text in ("l", "m", "f", "t", "s", "d", "w", "in") or text.isdigit():
        return None
    for word, pattern in _PATTERNS.items():
        if pattern.fullmatch(text):
            return Heading(word)
    if found := _DEGREES.fullmatch(text):
        return Heading("y" if found[2] else "x", unit="deg")
    if found := _WIRE.fullmatch(text):
        return Heading(f"{found[1]}_wire", unit=(found[2] or "").upper())
    if found := _LENGTH.fullmatch(text):
        return Heading("length_m", unit=_length_unit(found[1]))
    if text != "b" and (found := _IMPEDANCE.fullmatch(text)):
        part = "" if found[2] in (None, "ij") else found[2]
        unit = f"ohm/{_length_unit(found[4])}" if found[4] else "ohm" if found[3] else ""
        word = IMPEDANCES[0 if text[0] == "r" and found[1] != "reactance" else 1]
        word = IMPEDANCES[2] if text[0] in "bs" else word
        return Heading(word, part.translate(_LETTERS) if len(part) == 2 else part, unit)
    return _power(text) or _generation(text) or _declared().get(text)


def _generation(text: str) -> Heading | None:
    rest, count = _GENERATION.subn("", text, count=1)
    found = _power(rest) if count else None
    is_kw = found and found.word == "kw" and found.unit
    return replace(found, word="generation_kw") if found and is_kw else None


def unit_named(text: str) -> str:
    """The key in one of the tables of units, for a cell such as "feet", "MW" or "Ω/km"."""
    spelt = squashed(text)
    if found := re.fullmatch(rf"ohms?(?:per)?({_ANY_LENGTH})", spelt):
        return f"ohm/{_length_unit(found[1])}"
    return _length_unit(spelt) or next((u for u in POWER_UNITS if u.casefold() == spelt), "")


def _length_unit(text: str | None) -> str:
    return next((u for u, spelt in _LENGTHS.items() if re.fullmatch(spelt, text or "")), "")


def _power(text: str) -> Heading | None:
    text = _FOREIGN_POWER.sub("power", text).replace("квт", "kw").replace("квар", "kvar")
    words = _POWER_WORD.findall(text)
    units = [word for word in words if re.fullmatch("[km]?(var|va|w)", word)]
    parts = [w.lstrip("l") for w in words if re.fullmatch("l?[123]|[abc]|ab|bc|ca", w)]
    stems = {word.lstrip("km") for word in words}
    named = [quantity for quantity, spelt in _QUANTITIES.items() if stems & set(spelt)]
    if "".join(words) != text or max(len(set(units)), len(parts), len(named)) > 1:
        return None
    # Without a unit, "Pa" and "Phase A" are loads, and "cap" is not.
    ends_in_phase = parts and words[-1].endswith(parts[0])
    spelt_out = named == ["power_factor"] or "power" in words
    if not (named or parts) or not (units or ends_in_phase or spelt_out or len(words) == 1):
        return None
    word = named[0] if named else "kw"
    if "pct" in words and word != "power_factor":  # a share of the load, and not the load
        return None
    if _NAMEPLATE & set(words):
        if word != "kva":
            return None
        word = "transformer_kva"
    unit = {"k": "kW", "m": "MW"}.get(units[0][0], "W") if units else ""
    if not units and "j" in words:  # the paper's Pja and Qja are in kW and kvar
        unit = "kW"
    return Heading(word, parts[0].translate(_LETTERS) if parts else "", unit)


@cache
def _declared() -> dict[str, Heading]:
    """Every other field of an element, by its heading in the workbook or its name in a project."""
    found = {}
    for _, record in COLLECTIONS.values():
        for slot in slots_of(record).values():
            for part in slot.parts:
                for spelt in (slot.heading(part), slot.label + part, slot.field + part):
                    found[squashed(spelt.replace("%", "pct"))] = Heading(slot.field, part)
    return found
