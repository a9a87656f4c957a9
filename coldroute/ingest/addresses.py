"""The columns that give an address, whole or in parts, and how their cells are joined."""

from collections.abc import Mapping

from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.heading_words import normalised
from coldroute.ingest.tables.reader import Table

_BARE_NUMBER = "number|no|nr|numero|número|numéro"


def _part(name: str, *words: str, aliases: tuple[str, ...] = ()) -> Column:
    """Declare a part. The delivery's own wins over the customer's."""
    own = tuple(f"delivery|shipping|ship {each} to?" for each in words)
    return Column(name, aliases, words=(*own, *words), is_text=True, always_guessed=True)


ADDRESS_COLUMNS = [
    _part(
        "address",
        "address|addr line|1|full|street?",
        "adresse|anschrift|lieferadresse|indirizzo|dirección|direccion|endereço|endereco|morada",
        "osoite|地址|收货地址|送货地址|详细地址",
    ),
    _part("address_2", "address|addr 2 line?"),
    _part("street", "street|strasse|rue|via|calle|rua|logradouro|katu name|1?"),
    _part(
        "house_number",
        "house|street|building number|no|nr|num",
        "housenumber|hausnummer|hausnr|civico",
        aliases=(_BARE_NUMBER,),
    ),
    _part(
        "postcode",
        "postcode|zip|zipcode|plz|postleitzahl|cap|cep|cp code?",
        "post|postal code|código|codigo",
    ),
    _part(
        "town", "town|city|ort|stadt|ville|città|citta|comune|ciudad|localidad|cidade|localidade"
    ),
]
JOINED_ADDRESS = Column("address", ("joined_address",), always_guessed=True)
"""In place of those, for orders that were read before: their columns are not read again."""
STAND_INS = ("address", "street")
"""A table with one of these needs no coordinates."""


def join_address(parts: Mapping[str, str], *, is_number_first: bool = False) -> str:
    """Join an address's parts, by their columns' names. One that is only a repeat is left out."""
    line, street, number = (parts.get(name, "") for name in (*STAND_INS, "house_number"))
    if normalised(street) not in normalised(line):
        line = street if normalised(line) in normalised(street) else f"{line}, {street}"
    if not line:
        return ""
    if number and number not in line.replace(",", " ").split():
        line = f"{number} {line}" if is_number_first else f"{line} {number}"
    town = (parts.get(name, "") for name in ("postcode", "town"))
    others = (
        parts.get("address_2", ""),
        " ".join(p for p in town if not line.endswith(f" {p}")).strip(),
    )
    return ", ".join(filter(None, (line, *others)))


def address_in(table: Table, cells: Mapping[str, str]) -> str:
    """Return a row's address from its cells by column name, or "" if it has none."""
    street = next((table.positions[name] for name in STAND_INS[::-1] if name in table), 0)
    number = table.positions.get("house_number", street)
    # A bare "No" is a house number only beside the street. Elsewhere it counts the rows.
    is_bare = normalised(table.headings[number]) in _BARE_NUMBER.split("|")
    if is_bare and (number == 0 or abs(number - street) > 1):
        cells = {**cells, "house_number": ""}
    return join_address(cells, is_number_first=number < street)
