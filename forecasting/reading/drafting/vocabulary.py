"""What the words in a column's name say about it. The patterns are for the output of `words_of`."""

import re

from ..text.dates import plain

SOLAR = (
    r"\bp?pv|solar|photovolt|fotovolt|generat|\bgen\b|produ[ckz]|yield|ertrag|erzeug|opwek"
    r"|opbrengst|gera[cç]|ผลิต|発電|太陽光|发电|發電|光伏|발전|태양광"
)
PANELS = r"\bp?pv|solar|photovolt|\bp?dc\b|mppt|太陽光|光伏"  # before any battery
AC_OUTPUT = r"\b[pe]?ac\b|\bactive|output|\btot w\b|wirkleistung|有功"
INVERTER = r"invert|\binv\b|wechselrichter|\be (tot|to ?day|day)|อินเวอร์เตอร์|逆变|パワコン"
DC_INPUT = r"\bp?dc\b|mppt|string|input|\bp?pv"
LOAD = (
    r"(?<!up)(?<!down)load|demand|consum|consomm|usage|\buse\b|\bused\b|house|\bhome\b|verbr"
    r"|\b(netz|gesamt)?last\b(?! (ch|up|re))|f[oö]rbru|kulutus|zużycie|carga|โหลด|ความต้องการ|การใช้"
    r"|需要|使用|消費|负荷|用电|負載|用電|수요|사용|потреблен"
)
IMPORT = r"import|afname|bezug|\bdelivered|purchas|bought|from grid|\bnet\b|soutir|absorb|prelev"
EXPORT = (
    r"export|return|inject|feed ?in|einspeis|terug|received|\bsold\b|to grid|surplus|immess"
    r"|売電|上网"
)
GRID = r"\bgrid\b(?! ms)|\bnetz\b|mains"
BATTERY = (
    r"\bbatt?\b|batter|powerwall|charg(?!er)|storage|speicher|akku|\bsoc\b|\bb?ess\b|แบต|电池|蓄電"
)
PART_OF_LOAD = (
    r"self|eigen|autoconsum|direct|backup|\beps\b|heat|pump|\bev\b|wallbox|boiler|fridge|washer"
    r"|dryer|plug|hvac|light|residual"
)
POWER = (
    r"power(?!wall)|^p$|\bp ?(ac|dc|tot|pv)\b|\btot w\b|leistung|puissance|poten|vermogen|กำลัง|功率"
)
ENERGY = r"energ|yield|ertrag|volume|opbrengst|พลังงาน|电量|電力量"
ELECTRICAL = rf"{POWER}|{ENERGY}|electri|meter|strom|stroom|電力|전력"
WHOLE = r"tot|actual|\bsum\b|gesamt|system|รวม|合計|実績|总"
PHASE = r"\bphs\b|phase|\bl [123]\b"
EXTREME = r"\b(min|max)(imum)?\b(?<!\d min)|\bstd|\bpeak\b"
LONG_PERIOD = r"month|annual|year|week"
NOT_POWER = (
    r"reactive|apparent|blind|\bk?va(rh?|h)?\b|factor|\bpf\b|volt(?!ai)|\bvol\b"
    r"|\b[uvi] ?(ac|dc|pv)\b|\b[gd][hn]i\b|\brad\b|press|rain|precip|cloud|intensit"
    r"|current(?! (power|consum|load|prod))|\bamp|freq|\bhz\b|spannung|cost|price|charges|revenue"
    r"|saving|\beur\b|co 2|carbon|efficien|ratio\b|percent|level|\bsoc\b|status|\bcode\b|\bflag"
    r"|quality|limit|setpoint|capacity|rated|nominal|irr|radia|temp|humid|wind|angle|zenith|azimuth"
    r"|\bgas\b|water|duration|hours\b(?<!watt hours)|\btime\b(?<!real time)|\bcount\b|specific|kwp"
)
IDENTIFIER = r"serial|number|\b(id|no|nr|sn|ean|nmi|mpan|record|key)\b|latitude|longitude"
UNNAMED = r"((read |reading |interval )?values?|val|state|data|y|column \d+|wert|valeur|waarde)"
AHEAD = r"forecast|nwp|predict|prognos|ahead|expected|พยากรณ์|予測|予想|预测"

# What tells apart the parts of one whole.
TARIFF = (
    r"\b(t|tariff?|tarief|rate) (\d|[a-d])\b|\b((off|on|mid) ?)?peak\b|\b(shoulder|day|night|dag"
    r"|nacht|tag|ht|nt|hp|hc|dal|piek|normaal)\b"
)
ALWAYS_ADDED = rf"{TARIFF}|{PHASE}|\b(p?pv|mppt|string|inv|inverter|p?dc) \D*\d|^e \d import"

_MODULE = r"modul|panel|\bpv\b|cell|\bbom\b|แผง|组件"
_TEMPERATURE = r"temp|\bt ?(air|amb|2 m|nwp)\b|\bair t[cf]?\b|dry ?bulb|อุณหภูมิ|温度|気温|기온"
OUTDOORS = r"ambient|\bamb\b|\bair\b|outdoor|outside|au(ss|ß)en|\b2 m\b|weather|dry ?bulb|环境|気温"
# Per weather variable: what its name may say, what makes it the best of several, what rules it out.
WEATHER = {
    "irradiance": (
        r"irr|\bghi\b|\bsw dwn|^g [ih]\b|\bpoa\b|\bgti\b|radiat(?!or)|insol|\bi ?nwp\b|strahlung"
        r"|global hor|plane of array|\bssrd\b|รังสี|ความเข้มแสง|日射|辐照|일사",
        r"ghi|global|total|shortwave|allsky",
        r"clear|clr ?sky|\bcs\b|dif+use|direct|\b[db][hn]i\b|^g[bdr] |long ?wave"
        r"|\blw\b|\btoa\b|terrestrial"
        r"|\bnet\b|reflect|\buv",
    ),
    "module_temperature": (rf"({_MODULE}).*(temp|温度)|temp.*({_MODULE})|\bt ?mod", "avg", BATTERY),
    "temperature": (
        _TEMPERATURE,
        rf"{OUTDOORS}|avg",
        rf"{_MODULE}|{INVERTER}|{BATTERY}|intern|inner|inside|indoor|room|cabinet|sink|cpu"
        r"|radiator|igbt|ipm|boost|\b(device|logger|p) temp|dew|\b(dp|wc)\b|wet|chill|feel|apparent"
        r"|soil|water|机内|内部",
    ),
    "humidity": (
        r"humid|\br ?h(um)?\b|feucht|ความชื้น|湿度",
        "relative",
        r"indoor|inside|room|specific|absol",
    ),
    "wind_speed": (r"wind ?(sp|vel|gesch)|\bws(pd)?\b|ความเร็วลม|风速|風速", "avg", "gust|dir"),
    "uv_index": (r"\buvi?\b", "index", r"clear|\buv [ab]\b"),
}

# IEC 62056-61 numbers a meter's registers: 1.8.1 is the imported energy in tariff 1.
_OBIS = re.compile(r"(?<![\d.])([12])\.([78])\.(\d)(?![\d.])")
_WORD_BREAK = re.compile(
    r"[_.,:;/|()\[\]{}#+-]|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=^[A-Z])(?=nwp)"
    r"|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])"
)


def words_of(name: str) -> str:
    """A name in lower case, with its words and numbers apart.

    >>> words_of("AirTemp_Avg"), words_of("PV1Power(kW)"), words_of("1.8.2")
    ('air temp avg', 'pv 1 power kw', 'import tariff 2')
    """
    name = _OBIS.sub(_register_in_words, re.sub(r"(?<![Pp]ea)k(?=[WV])", " K", name))
    return plain(_WORD_BREAK.sub(" ", name))


def _register_in_words(code: re.Match[str]) -> str:
    direction = "import" if code[1] == "1" else "export"
    if code[2] == "7":
        return f" {direction} power "
    return f" {direction} {'total' if code[3] == '0' else f'tariff {code[3]}'} "
