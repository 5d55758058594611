"""One clear day in each service's layout. pvlib makes the day, and says what the walls should get."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest

from sunslat.errors import InputError
from sunslat.physics.sun import Site, sun_position
from sunslat.weather.read import read_weather
from support.tools import data_file

SITE = Site(48.2, 16.4, timezone="Europe/Vienna")
MIDDLES = pd.date_range("2023-07-10 00:30", periods=24, freq="h", tz="UTC")
SUN = pvlib.solarposition.get_solarposition(MIDDLES, SITE.latitude, SITE.longitude)
SKY = pvlib.clearsky.simplified_solis(SUN.apparent_elevation).round(1)
SKY["ghi"] = (SKY.dhi + SKY.dni * np.sin(np.radians(SUN.apparent_elevation))).round(1)


def rows(pattern, ahead=0.0):
    """A line for each hour. `s`, `m` and `e` are its start, middle and end, `ahead` hours from UTC."""
    half, lines = timedelta(minutes=30), []
    for middle, ghi, dni, dhi in zip(MIDDLES.to_pydatetime(), SKY.ghi, SKY.dni, SKY.dhi, strict=True):
        m = middle + timedelta(hours=ahead)
        more = {"beam": round(ghi - dhi, 1), "mj": ghi * 0.0036}
        lines.append(pattern.format(s=m - half, m=m, e=m + half, ghi=ghi, dni=dni, dhi=dhi, **more) + "\n")
    return "".join(lines)


def walls(weather, site=SITE):
    """kWh/m² on an east and a west wall: an even sky, and ground that reflects a fifth."""
    up = sun_position(site, weather.time)
    east = np.cos(np.radians(up.elevation)) * np.sin(np.radians(up.azimuth)) * (up.elevation > 0)
    light = [weather.dni * np.maximum(side, 0) + weather.dhi / 2 + weather.ghi / 10 for side in (east, -east)]
    return np.array(light) @ weather.seconds / 3.6e6


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "day.csv").write_text(text, encoding="utf-8")
        return read_weather(tmp_path / "day.csv", SITE, **options)

    return read


def assert_is_the_day(weather, seconds=0):
    assert weather.time == pytest.approx([each.timestamp() for each in MIDDLES], abs=seconds, rel=0)
    expected = [
        pvlib.irradiance.get_total_irradiance(90, to, SUN.apparent_zenith, SUN.azimuth, **SKY, albedo=0.2)
        for to in (90, 270)
    ]
    assert walls(weather) == pytest.approx([each.poa_global.sum() / 1000 for each in expected], rel=0.02)


LIGHT = "{ghi},{dni},{dhi}"
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n48.2,16.4,190.0,10800,Europe/Athens\n\n"
POWER = "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates (month/day/year): 07/10/2023 through 07/10/2023 in "
POWER_NAMES = "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DNI,ALLSKY_SFC_SW_DIFF,T2M\n"
SAM = "Year,Month,Day,Hour,GHI,DNI,DHI,Tdry\n" + rows("{s:%Y,%m,%d,%H}," + LIGHT + ",31", 1)
PVGIS = "Latitude (decimal degrees):\t48.200\nLongitude (decimal degrees):\t16.400\n\nSlope: 0 deg. \n"
PVGIS += "time,Gb(i),Gd(i),Gr(i),T2m\n" + rows("{m:%Y%m%d:%H%M},{beam},{dhi},0.0,31")
CAMS = """# Coding: utf-8
# Latitude (positive North, ISO 19115): 48.2000
# Longitude (positive East, ISO 19115): 16.4000
# Time reference: Universal time (UT)
# Summarization (integration) period: 0 year 0 month 0 day 1 h 0 min 0 s
# Observation period;Clear sky GHI;GHI;BNI;DHI
"""
CAMS_ROW = "{s:%FT%T}.0/{e:%FT%T}.0;999.0;{ghi};{dni};{dhi}"
ANYWHERE = (
    '0,"Vienna, Austria",NA,1,48.2,16.4,190,"Data Version: 3.7 / Averaging Method: End of Period"\n'
    "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Direct Normal Irradiance (DNI) W/m2,"
    "Diffuse Horizontal Irradiance (DIF) W/m2,AmbientTemperature (deg C)\n"
)
PVGIS_JSON = {
    "inputs": {
        "location": {"latitude": 48.2, "longitude": 16.4},
        "mounting_system": {"fixed": {"slope": {"value": 0}}},
    },
    "outputs": {
        "hourly": [
            json.loads(line)
            for line in rows(
                '{{"time":"{m:%Y%m%d:%H%M}","Gb(i)":{beam},"Gd(i)":{dhi},"T2m":31,"Int":0}}'
            ).split()
        ]
    },
    "meta": {"inputs": {}},
}
SERVICES = {
    "Open-Meteo": METEO
    + "time,shortwave_radiation (W/m²),direct_normal_irradiance (W/m²),diffuse_radiation (W/m²),"
    + "temperature_2m (°F)\n"
    + rows("{e:%FT%R}," + LIGHT + ",87.8", 3),
    "Open-Meteo, instants": METEO
    + "time,direct_radiation_instant (W/m²),diffuse_radiation_instant (W/m²),temperature_2m (°C)\n"
    + rows("{m:%FT%R},{beam},{dhi},31", 3),
    "NASA POWER": f"{POWER}UTC\n{POWER_NAMES}" + rows("{s:%Y,%m,%d,%H}," + LIGHT + ",31"),
    "NASA POWER, solar time and MJ": f"{POWER}LST\nALLSKY_SFC_SW_DWN  Downward Irradiance (MJ/hr)\n"
    + POWER_NAMES
    + rows("{s:%Y,%m,%d,%H},{mj},{dni},{dhi},31", 1),
    "Solcast": "PeriodEnd,PeriodStart,Period,Ghi,Dni,Dhi,AirTemp\n"
    + rows("{e:%FT%T}Z,{s:%FT%T}Z,PT60M," + LIGHT + ",31"),
    "SAM": "Source,Location ID,Latitude,Longitude,Time Zone\nRoof,7,48.2,16.4,1\n" + SAM,
    "SAM, short": "lat,lon,tz\n48.2,16.4,1\n" + SAM,
    "SAM, zone in a heading": SAM.replace("Hour", "Hour (UTC+01:00)"),
    "NSRDB, UTC+5.5": "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
    + "NSRDB,7,48.2,16.4,5.5,190,5.5\nYear,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature\n"
    + rows("{m:%Y,%m,%d,%H,%M}," + LIGHT + ",31", 5.5),
    "PVGIS": PVGIS,
    "PVGIS JSON": json.dumps(PVGIS_JSON),
    "CAMS": CAMS + rows(CAMS_ROW),
    "SolarAnywhere": ANYWHERE + rows("{e:%m/%d/%Y %R}," + LIGHT + ",31", 1),
    "SolarAnywhere, centred": ANYWHERE.replace("End", "Middle") + rows("{m:%m/%d/%Y %R}," + LIGHT + ",31", 1),
}


@pytest.mark.parametrize("name", SERVICES)
def test_a_download_is_read_by_its_own_zone_and_stamps(read, name):
    weather = read(SERVICES[name])
    assert_is_the_day(weather)
    assert weather.warnings == ()
    assert name == "CAMS" or weather.temp_air == pytest.approx(31)


def test_cams_in_true_solar_time(read):
    # On 10 July a sundial is 5.3 minutes slow.
    text = CAMS.replace("Universal time (UT)", "True solar time (TST)") + rows(CAMS_ROW, 16.4 / 15 - 5.3 / 60)
    assert_is_the_day(read(text), seconds=60)


def test_sams_measured_year_gives_its_walls_their_light():
    golden = Site(39.742, -105.179)
    weather = read_weather(data_file("formats/sam-golden.csv"), golden)
    assert walls(weather, golden) == pytest.approx([1095, 954], abs=2)
    assert weather.warnings == ()


def test_sams_typical_year_joins_months_of_different_years(read):
    text = "lat,lon,tz\n48.2,16.4,1\nYear,Month,Day,Hour,DNI,DHI\n2011,1,31,23,0,0\n2004,2,1,0,0,0\n"
    assert np.diff(read(text).time).tolist() == [3600]


ROW = "{m:%F %R}," + LIGHT
ZONED = {
    "beside parts": ",Year,Month,Day,Hour,Minute,ghi,dni,dhi\n"
    + rows("{m:%F %T}-05:00,{m:%Y,%m,%d,%H,%M}," + LIGHT, -5),
    "with a date order": "time (dd/mm/yyyy GMT-5),ghi,dni,dhi\n" + rows("{m:%d/%m/%Y %R}," + LIGHT, -5),
    "after a comma": '"Date Time, GMT-05:00",ghi,dni,dhi\n' + rows(ROW, -5),
    "a place": "time [America/Lima],ghi,dni,dhi\n" + rows(ROW, -5),
    "an abbreviation": "time (EST),ghi,dni,dhi\n" + rows(ROW, -5),
    "standard time": "time (LST),ghi,dni,dhi\n" + rows(ROW, 1),
    "a row of units": "time,ghi,dni,dhi\nUTC-5,W/m2,W/m2,W/m2\n" + rows(ROW, -5),
    "a note": "# Time zone: -5\ntime,ghi,dni,dhi\n" + rows(ROW, -5),
    "a sentence": "All times are in UTC.\ntime,ghi,dni,dhi\n" + rows(ROW),
    "a place with a sign": "# tz: Etc/GMT+5\ntime,ghi,dni,dhi\n" + rows(ROW, -5),
    "the site's own": "Times are local. Dates are dd/mm.\ntime,ghi,dni,dhi\n" + rows(ROW, 2),
    "a column": "time,ghi,dni,dhi,timezone\n" + rows(ROW + ",America/Lima", -5),
    "a column of offsets": "time,ghi,dni,dhi,offset\n" + rows(ROW + ",-05:00", -5),
    "a column of other zones": "time,ghi,dni,dhi,zone\n" + rows(ROW + ",3", 2),
    "the first row": "time,ghi,dni,dhi,tz\n" + rows(ROW + ",").replace(",\n", ",UTC\n", 1),
    "below the rows": "time,ghi,dni,dhi\n" + rows(ROW) + "\nAll times are in UTC\n",
    **{name: f"{name},ghi,dni,dhi\n" + rows(ROW) for name in ("DateTimeUTC", "timeutc", "time (Z)")},
    **{
        note: f"# {note}\ntime,ghi,dni,dhi\n" + rows(ROW, ahead)
        for note, ahead in {
            "UTC": 0,
            "Time: UTC": 0,
            "Time zone: Coordinated Universal Time": 0,
            "Time zone: UTC, not local time": 0,
            "Time zone: UTC-5, no DST": -5,
            "Local standard time (UTC-5)": -5,
            "Offset: -05:00": -5,
            "Zone: America/Lima": -5,
            "Zone: north roof": 2,
        }.items()
    },
}


@pytest.mark.parametrize("text", ZONED.values(), ids=ZONED)
def test_a_stated_zone_is_used_wherever_it_stands(read, text):
    weather = read(text)
    assert_is_the_day(weather)
    assert weather.warnings == ()


LOGGER = "When,Sun,Beam W,Sky\n" + rows("{e:%d/%m/%Y %R}," + LIGHT, -5)
NAMED = {"time": "when (dd/mm/yyyy)", "ghi": "Sun", "dni": "Beam W", "dhi": 4}
NUMBERED = {"time": "1 (dd/mm/yyyy)", "ghi": 2, "dni": 3, "dhi": 4}


@pytest.mark.parametrize(
    ("text", "columns"), [(LOGGER, NAMED), (LOGGER, NUMBERED), (LOGGER.partition("\n")[2], NUMBERED)]
)
def test_any_csv_can_be_described(read, text, columns):
    weather = read(text, columns=columns, zone="UTC-5", stamps="end")
    assert_is_the_day(weather)
    assert weather.warnings == ()


@pytest.mark.parametrize(
    ("name", "heading", "cell"),
    [
        *(("temp_air", each, 50) for each in ("T (degrees F)", "T (ºF)", "T (Fahrenheit)", "temp_f")),
        *(("wind_speed", each, 36) for each in ("v (km/hr)", "v (km h-1)", "wind_kmh")),
        ("temp_air", "T (Kelvin)", 283.15),
        ("temp_air", "T (roof)", 10),
        ("wind_speed", "v (kts)", 19.44),
        ("wind_speed", "v (mp/h)", 22.37),
    ],
)
def test_a_unit_is_known_in_its_usual_spellings(read, name, heading, cell):
    weather = read(f"time,ghi,dni,dhi,{heading}\n" + rows(f"{ROW},{cell}", 2), columns={name: heading})
    assert getattr(weather, name) == pytest.approx(10, abs=0.01)


PLAIN = "time,ghi,dni,dhi\n" + rows(ROW, 2)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (PLAIN.replace("dni,dhi", "dhi,dni"), {}, "ghi contradicts dni and dhi, which look swapped"),
        (PLAIN.replace("ghi", "ghi (Wh/m2)"), {"stamps": "start"}, "--weather-shift -30"),
        (PLAIN, {"shift": 45}, "--weather-shift 0 "),
        ("time,dni,dhi\n2023-07-10 13:00,800,90\n2023-07-11 13:00,800,90", {}, "cannot stand for a day"),
        (SERVICES["Solcast"], {"zone": "UTC+3"}, "states its own zone, so UTC+3 is not used"),
        ("# Time zone: ship's\n" + PLAIN, {}, "taken as those of Europe/Vienna"),
        ("Times are local, not UTC\n" + PLAIN, {}, "taken as those of Europe/Vienna"),
        ("time,dni,dhi,utc_offset_s\n" + rows("{m:%F %R},{dni},{dhi},0"), {}, "says 'utc_offset_s'"),
        (SERVICES["SAM"].replace("Tdry", "Outside"), {}, "20 °C is used. Ignored: 'Outside'"),
        (SERVICES["PVGIS JSON"].replace("T2m", "x"), {}, "20 °C is used"),
        ("time,ghi,dni,dhi,Roof temp\n" + rows(ROW + ",9", 2), {}, "--weather-columns temp_air=HEADING"),
        ("time,ghi,dni,dhi,Mast (m/s)\n" + rows(ROW + ",9", 2), {}, "1 m/s is used. Ignored: 'Mast (m/s)'"),
        (PLAIN.replace("time", "time (CET)"), {}, "CET is taken as UTC+01:00 all year"),
    ],
)
def test_what_looks_wrong_is_warned_of(read, text, options, words):
    assert words in read(text, **options).warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LOGGER, {}, "Ignored: 'When', 'Sun', 'Beam W', 'Sky'. Name a column with --weather-columns"),
        (PLAIN.replace("ghi,dni,dhi", "a,dni,b"), {}, "has only dni.*Ignored: 'a', 'b'"),
        (LOGGER, {"columns": {"time": "When", "ghi": "Solar"}}, "no column 'Solar' for ghi"),
        (PLAIN.replace("time", "When"), {}, "--weather-columns time=HEADING"),
        (PLAIN.replace("dni", "dni (mW/cm2)"), {}, "convert it to the irradiance"),
        (PLAIN.replace("dni", "wind (Bft)"), {}, "convert it to m/s"),
        (PLAIN, {"columns": {"Sun": "ghi"}}, "'Sun' is not one of"),
        (PLAIN, {"zone": "Europe/Nowhere"}, "is not a zone"),
        (PLAIN, {"shift": float("nan")}, "give minutes"),
        (PLAIN.replace("time", "time (IST)"), {}, "IST, which names several zones"),
        (PVGIS.replace("Slope: 0", "Slope: 35"), {}, "download it with a slope of 0"),
        (CAMS.replace("0 day 1 h", "1 day 0 h") + rows(CAMS_ROW), {}, "daily or monthly sums"),
        (SERVICES["CAMS"], {"zone": "UTC+1"}, "fixes its own columns, zone and stamps"),
    ],
)
def test_a_refusal_says_what_to_do(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


def test_the_shift_that_the_warning_gives_silences_it():
    london, path = Site(51.505, 0.055), data_file("epw/london.epw")
    assert "--weather-shift -30 " in read_weather(path, london).warnings[0]
    assert read_weather(path, london, shift=-30).warnings == ()
