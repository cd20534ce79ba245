"""Records with declared fields. One declaration feeds reading, validation, schema and docs."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self, cast

from harmonix.base.errors import hint, nearest
from harmonix.base.values import Invalid, Reference, ValueKind, any_spelling, fold, text_schema

REQUIRED: Any = ...


class Field(NamedTuple):
    """The declaration of one field of a record."""

    kind: ValueKind
    doc: str
    default: Any
    key: str  # as typed in a case, where that is not the attribute's name
    units: Mapping[str, float]  # other keys for the same value, with the factor to this unit


def field(
    kind: ValueKind,
    doc: str,
    default: Any = REQUIRED,
    *,
    key: str = "",
    units: Mapping[str, float] | None = None,
) -> Any:
    """Declare a field in the body of a ``Record``."""
    return Field(kind, doc, default, key, units or {})


class _Key(NamedTuple):
    """What a key of a case sets."""

    name: str  # of the field
    factor: float | None = None  # to the field's own unit, if the key has another


class Fault(NamedTuple):
    """What is wrong with a record. ``at`` leads from the record to the key at fault."""

    at: tuple[str, ...]
    message: str
    warning: bool = False


def fault(key: str, message: str, *, warning: bool = False) -> Fault:
    return Fault((key,) if key else (), message, warning)


class Either:
    """Alternative forms of one value. Each form lists its fields; ``?`` marks an optional one."""

    def __init__(self, *forms: str, required: bool = True) -> None:
        self.forms = [frozenset(form.replace("?", "").split()) for form in forms]
        self.needs = [[name for name in form.split() if name[-1] != "?"] for form in forms]
        self.names = frozenset[str]().union(*self.forms)
        self.required = required

    def faults(self, values: Collection[str]) -> Iterator[Fault]:
        given = [name for name in values if name in self.names]
        fitting = [needs for form, needs in zip(self.forms, self.needs) if form.issuperset(given)]
        if not fitting:
            first = max(self.forms, key=lambda form: (given[0] in form, len(form & set(given))))
            extra = next(name for name in given if name not in first)
            message = f"cannot be given together with {given[0]}: they are two forms of one value."
            yield fault(extra, message + " Keep one.")
        elif given or self.required:
            missing = [[name for name in needs if name not in given] for needs in fitting]
            if all(missing):
                options = dict.fromkeys(" and ".join(f'"{n}"' for n in names) for names in missing)
                yield fault("", f"missing field. Give {', or '.join(options)}.")

    def displaced(self, old: Collection[str], new: Collection[str]) -> frozenset[str]:
        """Return the fields of ``old`` that belong to another form than ``new`` uses."""
        fitting = [form for form in self.forms if form >= self.names.intersection(new)]
        if not fitting:
            return frozenset()
        return self.names - max(fitting, key=lambda form: len(form.intersection(old)))


class Record:
    """An immutable set of fields. Only what was given is stored; the class holds the defaults."""

    fields: ClassVar[dict[str, Field]] = {}
    alternatives: ClassVar[tuple[Either, ...]] = ()
    references: ClassVar[dict[str, str]] = {}  # the section that each naming field points into
    _keys: ClassVar[dict[str, _Key]] = {}
    _required: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        fields = {}
        for name, value in list(vars(cls).items()):
            if isinstance(value, Field):
                fields[name] = value._replace(key=value.key or name)
                setattr(cls, name, value.default)
        for base in cls.__bases__:
            inherited = getattr(base, "fields", {})
            fields |= {name: f for name, f in inherited.items() if name not in fields}
        required_first = sorted(fields, key=lambda name: fields[name].default is not REQUIRED)
        cls.fields = {name: fields[name] for name in required_first}
        cls.references = {
            name: f.kind.section for name, f in fields.items() if isinstance(f.kind, Reference)
        }
        cls._required = tuple(name for name, f in fields.items() if f.default is REQUIRED)
        cls._keys = {f.key: _Key(name) for name, f in cls.fields.items()}
        cls._keys |= {
            key: _Key(name, factor) for name, f in fields.items() for key, factor in f.units.items()
        }

    def __init__(self, **values: Any) -> None:
        object.__setattr__(self, "__dict__", values)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"

    def given(self, name: str) -> bool:
        return name in vars(self)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.overlaid(vars(self), changes))

    def as_written(self) -> dict[str, Any]:
        """Return the given fields under their keys in a case."""
        return {self.fields[name].key: value for name, value in vars(self).items()}

    @classmethod
    def name_of(cls, key: str) -> str | None:
        """Return the field that a key sets, in whichever unit."""
        known = cls._keys.get(fold(key))
        return known.name if known else None

    @classmethod
    def overlaid(cls, old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
        """Return ``new`` laid over ``old``. A new form of a value replaces the old form."""
        values = dict(old)
        for name in _displaced(cls.alternatives, tuple(old), tuple(new)):
            del values[name]
        values.update(new)
        return values

    @classmethod
    def read(cls, raw: Mapping[str, Any], faults: list[Fault]) -> dict[str, Any]:
        """Return the values of ``raw``. One that cannot be read is reported and left as ``Invalid``."""
        values: dict[str, Any] = {}
        record = cast(Hashable, cls)
        for key, item in raw.items():
            if type(item) is str and (known := _read_text(record, key, item)):
                name, value = known
                if name not in values:
                    values[name] = value
                    continue
            entry = cls._keys.get(key) or cls._keys.get(fold(key))
            if entry is None:
                close = hint(key, cls._keys)
                faults.append(Fault((key, ""), f'unknown field "{key}".{close}'))
                # A misspelt field is reported once, and not again as missing.
                if (meant_key := nearest(key, cls._keys)) is not None:
                    meant = cls._keys[meant_key].name
                    if meant not in map(cls.name_of, raw):
                        values[meant] = Invalid
                continue
            name, factor = entry
            if name in values:
                first = next(k for k in raw if cls.name_of(k) == name)
                faults.append(fault(key, f'gives the same value as "{first}". Keep one.'))
            try:
                value = cls.fields[name].kind.read(item)
                values[name] = value if factor is None else _scaled(value, factor)
            except* Invalid as group:
                values[name] = Invalid
                for error in group.exceptions:
                    inner = getattr(error, "key", None)
                    faults.append(Fault((key, inner, "") if inner else (key,), str(error)))
        return values

    @classmethod
    def gaps(cls, values: Collection[str]) -> Iterator[Fault]:
        """Yield a fault for each missing field, and for fields that exclude each other."""
        return iter(_gaps(cast(Hashable, cls), tuple(values)))


@lru_cache(maxsize=4096)
def _read_text(record: Any, key: str, text: str) -> tuple[str, Any] | None:
    """Return the field's name and value, or None if either is bad. A large case repeats most texts."""
    if key not in record._keys:
        return None
    name, factor = record._keys[key]
    try:
        value = record.fields[name].kind.read(text)
    except (Invalid, ExceptionGroup):
        return None
    return name, value if factor is None else _scaled(value, factor)


@lru_cache(maxsize=1024)
def _gaps(record: Any, names: tuple[str, ...]) -> tuple[Fault, ...]:
    faults = [
        fault("", f'missing field "{declared.key}" ({declared.doc}). Add it.')
        for declared in (record.fields[name] for name in record._required if name not in names)
    ]
    return *faults, *(flaw for either in record.alternatives for flaw in either.faults(names))


@lru_cache(maxsize=1024)
def _displaced(
    alternatives: tuple[Either, ...], old: tuple[str, ...], new: tuple[str, ...]
) -> frozenset[str]:
    """Return the fields of ``old`` that ``new`` gives in another form."""
    displaced: set[str] = set()
    for either in alternatives:
        if not either.names.isdisjoint(new) and not either.names.isdisjoint(old):
            displaced |= either.displaced(old, new)
    return frozenset(displaced.intersection(old))


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(_scaled(item, factor) for item in value)
    return value * factor


class Nested(ValueKind):
    """A record as the value of a field."""

    def __init__(self, record: type[Record]) -> None:
        self.record = record

    def read(self, raw: Any) -> Record:
        raw = {} if raw == "" else raw
        if not isinstance(raw, dict):
            raise Invalid("needs a mapping of fields, such as {field: value}.")
        faults: list[Fault] = []
        values = self.record.read(raw, faults)
        faults += self.record.gaps(values)
        if faults:
            errors = [
                Invalid(f"{at[0]}: {text}" if at and at[-1] else text, at[0] if at else None)
                for at, text, _ in faults
            ]
            raise ExceptionGroup("invalid fields", errors)
        return self.record(**values)

    def schema(self) -> dict[str, Any]:
        empty = {"type": ["object", "null", "string"], "maxLength": 0}
        return record_schema(self.record) | empty


def record_schema(record: type[Record], *, partial: bool = False) -> dict[str, Any]:
    """Return the JSON Schema of a record. In a ``partial`` one, no field is required."""
    properties: dict[str, Any] = {}
    for declared in record.fields.values():
        schema = declared.kind.schema() | {"description": declared.doc}
        properties |= dict.fromkeys(declared.units, schema)
        plain = isinstance(declared.default, bool | int | str) or declared.default in (0.0, 1.0)
        properties[declared.key] = schema | ({"default": declared.default} if plain else {})
    required = [f.key for f in record.fields.values() if f.default is REQUIRED and not f.units]
    return mapping_schema(properties, [] if partial else required)


def mapping_schema(properties: dict[str, Any], required: list[str]) -> dict[str, Any]:
    """Return the schema of a mapping with only these keys. Other spellings pass unchecked."""
    schema = {
        "type": "object",
        "properties": properties,
        "patternProperties": {text_schema(any_spelling(properties))["pattern"]: {}},
        "additionalProperties": False,
    }
    if required:
        usually_spelt = {"propertyNames": {"pattern": "^(x-|[._]|[a-z0-9_]*$)"}}
        schema |= {"if": usually_spelt, "then": {"required": required}}
    return schema
