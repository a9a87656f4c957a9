"""The columns that give an address, whole or in parts, and how their cells are joined."""

import re
from collections.abc import Mapping
from dataclasses import replace

from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.heading_words import Pattern, normalised, words_of
from coldroute.ingest.tables.reader import Table

_BARE_NUMBER = "number|no|nr|numero|número|numéro"
_DELIVERY = "delivery|shipping|ship|liefer"


def _part(name: str, *words: str, aliases: tuple[str, ...] = ()) -> Column:
    """Declare a part. The delivery's own wins over the customer's."""
    own = tuple(f"{_DELIVERY} {each} to?" for each in words)
    return Column(name, aliases, words=(*own, *words), is_text=True, always_guessed=True)


ADDRESS_COLUMNS = [
    _part(
        "address",
        "address|addr line|1|full|street?",
        "address 1 2",
        "adresse|anschrift|indirizzo|dirección|direccion|endereço|endereco|morada|osoite",
        "地址|收货地址|送货地址|详细地址",
    ),
    *(_part(f"address_{line}", f"address|addr {line} line?") for line in (2, 3)),
    _part("street", "street|strasse|rue|via|calle|rua|logradouro|katu name|1?"),
    _part(
        "house_number",
        "house|haus|street|building number|nummer|no|nr|num",
        "housenumber|hausnummer|hausnr|civico",
        aliases=(_BARE_NUMBER,),
    ),
    _part(
        "postcode",
        "postcode|zip|zipcode|plz|postleitzahl|cap|cep|cp code?",
        "post|postal code|código|codigo",
    ),
    _part(
        "town",
        "town|city|ort|stadt|ville|città|citta|comune|ciudad|localidad|cidade|localidade plz|zip?",
        "suburb|locality|municipality|village",
    ),
]
JOINED_ADDRESS = Column("address", ("joined_address",), always_guessed=True)
"""In place of those, for orders that were read before: their columns are not read again."""
STAND_INS = ("address", "street")
"""A table with one of these needs no coordinates."""


def join_address(cells: Mapping[str, str], *, is_number_first: bool = False) -> str:
    """Join an address's parts, by their columns' names. One that is only a repeat is left out."""
    parts = {each.name: _plain(cells.get(each.name, "")) for each in ADDRESS_COLUMNS}
    line, street, number = parts["address"], parts["street"], parts["house_number"]
    if normalised(street) not in normalised(line):
        line = street if normalised(line) in normalised(street) else f"{line}, {street}"
    if not line:
        return ""
    if number and number not in line.replace(",", " ").split():
        line = f"{number} {line}" if is_number_first else f"{line} {number}"
    if (postcode := parts["postcode"]).isdecimal() and len(postcode) < 4:
        parts["postcode"] = postcode.zfill(5)  # A spreadsheet has dropped its zeros.
    new = {name: part for name, part in parts.items() if not line.endswith(f" {part}")}
    town = " ".join(filter(None, map(new.get, ("postcode", "town"))))
    return ", ".join(filter(None, (line, new.get("address_2"), new.get("address_3"), town)))


def _plain(cell: str) -> str:
    """Drop what a spreadsheet or an export puts round a number, as in '9490 and 12.0."""
    return re.sub(r"^'?(\d+)(\.0)?$", r"\1", cell)


def with_one_address(table: Table) -> Table:
    """Return a table without the customer's street and number, if it has the delivery's too."""
    lines = [name for name in ("address", "street", "house_number", "address_2") if name in table]
    own = [name for name in lines if Pattern(_DELIVERY).occurs_in(words_of(table.heading(name)))]
    if len(set(STAND_INS) & set(own)) != 1 or not all(name in table for name in STAND_INS):
        return table
    kept = {name: at for name, at in table.positions.items() if name in own or name not in lines}
    return replace(table, positions=kept)


def address_in(table: Table, cells: Mapping[str, str]) -> str:
    """Return a row's address from its cells by column name, or "" if it has none."""
    street = next((table.positions[name] for name in STAND_INS[::-1] if name in table), 0)
    number = table.positions.get("house_number", street)
    # A bare "No" is a house number only beside the street. Elsewhere it counts the rows.
    is_bare = normalised(table.headings[number]) in _BARE_NUMBER.split("|")
    if is_bare and (number == 0 or abs(number - street) > 1):
        cells = {**cells, "house_number": ""}
    return join_address(cells, is_number_first=number < street)
