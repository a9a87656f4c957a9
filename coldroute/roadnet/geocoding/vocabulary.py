"""The words of addresses in the languages that we read, without accents or capitals.

Words that share an abbreviation stand in one group, so `St` finds both Street and Saint.
"""


def _groups(text: str) -> list[list[str]]:
    return [group.split() for group in text.split(",")]


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


STREET_TYPES = _groups(
    """st street str strasse straat saint sankt sint strada, av avenue ave avenida avda avd aven,
    rd road, bd boulevard blvd boul bld bvd bulevar, dr drive doctor docteur doutor doktor dott,
    pl place platz plaza plz pza plaça piazza pzza pzz praça pça pç plein, ln lane, ct court,
    sq square, ter terrace terr, hwy highway, pkwy parkway, cir circle, cres crescent, cl close,
    wy way, aly alley, expy expressway, gdns gardens, r rue rua, ch chemin chem che, imp impasse,
    al allee alameda, rte route, qu quai, crs cours, fg faubourg fbg, pass passage pasaje pje,
    g gasse gass gatan gata gade gate, weg wg, ring, damm, ufer, v via, vle viale, cso corso,
    vic vicolo vlo, lg largo lgo, ple piazzale pzle, c calle cll carrer, pso paseo passeig,
    ctra carretera cra carrera, cno camino caminho, rda ronda, tv travessa travesia trav trv,
    estr estrada, rod rodovia, katu, tie, kuja"""
)
"""The first word of a group stands for all of it."""
DIRECTIONS = _groups(
    "n north nord norte, s south sud sur sul san santo santa são sta sto, e east, w west"
)
TITLES = _groups(
    """ste sainte, mt mount mont monte, ft fort, gen general generale gal gral, prof professor,
    pres president presidente, cel coronel colonel, mal marechal, pce prince, psse princesse,
    eng engenheiro, bgm burgermeister, jr junior, ctr center centre"""
)
PARTICLES = _set(
    """the of de du des la le les di del della delle dei degli dello dell da das do dos el los
    las"""
)
"""People leave these out."""
QUALIFIERS = _set(
    """old new little great upper lower alte neue obere untere kleine grosse hintere vordere grande
    petite vieille vecchia nuova vieja nueva velha nova iso pieni vanha"""
)
"""Beside a street's name, one of these names another street."""
CORNER_WORDS = _set("and at corner und ecke et angle angolo esquina con")
CHINESE_DIVISIONS = "省市区县镇乡村道州"
"""One of these ends the name of a town or a district, so a street's name may follow it."""
JOINED_TYPES = (
    *("strasse", "street", "straat", "avenue", "gasse", "gatan", "platz", "allee", "gass", "katu"),
    *("kuja", "damm", "ufer", "str", "weg", "tie"),
)
"""The types that may end the word before them, the longest first."""
CUT_TO_A_LETTER = ("katu", "tie", "weg")
"""As in "Annank." for Annankatu."""

_ORDINALS = """first ier premier primero primeiro, second segundo, third tercero, fourth, fifth,
    sixth, seventh, eighth, ninth, tenth, eleventh, twelfth, thirteenth, fourteenth, fifteenth,
    sixteenth, seventeenth, eighteenth, nineteenth, twentieth"""
ORDINALS = {word: n for n, group in enumerate(_groups(_ORDINALS), start=1) for word in group}
CARDINALS = {"one": "1", "two": "2", "three": "3", "four": "4", "five": "5"}
"""As in One Wall Street."""
NUMBER_WORDS = _set("no nr n num numero number hausnummer nro civico 号 號")
NUMBER_SUFFIXES = _set("bis ter quater rear front 甲 乙")

FLOORS = "floor|flr|fl|stock|og|etage|piano|piso|planta|andar|krs|kerros|楼|层|室|单元|栋"
"""A number may stand before these or after them."""
UNITS = (
    "apartment|apt|suite|ste|unit|flat|room|rm|level|building|bldg|shop|door|dock|"
    "wohnung|whg|top|tur|stiege|haus|appartement|appt|app|batiment|bat|escalier|esc|porte|"
    "interno|int|scala|puerta|pta|depto|dpto|local|apartamento|apto|ap|sala|loja|bloco|as|"
    "p\\.? ?o\\.? ?box|box|postfach|bp|b\\.p|cs|apartado|caixa postal|casella postale"
)
"""A number or a letter follows these."""
REMARKS = _set(
    """near opposite behind between next corner neben gegenuber
    rear front back side door entrance ground basement upstairs downstairs lobby reception gate
    store kitchen loading dock ring call bell leave floor suite cellar hinterhaus hinterhof eg ug
    hintereingang eingang erdgeschoss links rechts rdc entree cedex terra ingresso bajo izq izda
    dcha derecha izquierda esq esquerdo dto direito fundos terreo"""
)
"""A part with one of these tells the driver where to go, and is no town."""

NUMBER_FIRST_COUNTRIES = _set("AU CA FR GB HK IE IN LU MC MY NZ PH SG TH US VN ZA")
"""Where the house number is written before the street."""
COUNTRIES = [
    *("United States", "United Kingdom", "England", "Deutschland", "Germany", "Österreich"),
    *("Austria", "Schweiz", "Suisse", "Switzerland", "France", "Italia", "Italy", "España"),
    *("Spain", "México", "Portugal", "Brasil", "Brazil", "Suomi", "Finland", "China", "中国"),
]
"""Names that are no town, for a map that has no border in it."""
