"""Made-up files in the publishers' layouts."""

import json


def marginal(day, spain, portugal=None):
    pairs = zip(portugal or spain, spain, strict=True)
    rows = [f"{day:%Y;%m;%d};{period};{pt};{es};" for period, (pt, es) in enumerate(pairs, start=1)]
    return "\r\n".join(["MARGINALPDBC;", *rows, "*", ""])


def report(day, title, labels, rows):
    head = f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2000 - 00:00;;{day:%d/%m/%Y};{title};;;;"
    lines = [head, "", ";".join(["", *map(str, labels), ""]), *(";".join([*row, ""]) for row in rows)]
    return "\n".join(lines).encode("latin-1")


def indicator(number, times, values_by_area):
    rows = [
        {"value": value, "datetime": time.isoformat(), "geo_name": area}
        for area, values in values_by_area.items()
        for time, value in zip(times, values, strict=True)
    ]
    return json.dumps({"indicator": {"id": number, "values": rows}})


def document(kind, series, process="A16", status=""):
    return (
        f'<?xml version="1.0"?><Doc xmlns="urn:example"><type>{kind}</type>'
        f"<docStatus><value>{status}</value></docStatus>"
        f"<process.processType>{process}</process.processType>{''.join(series)}</Doc>"
    )


def time_series(start, end, points, tag="price.amount", minutes=60, head="", each=""):
    cells = "".join(f"<Point><position>{at}</position><{tag}>{v}</{tag}>{each}</Point>" for at, v in points.items())
    return (
        f"<TimeSeries><curveType>A03</curveType>{head}<Period><timeInterval><start>{start}</start><end>{end}</end>"
        f"</timeInterval><resolution>PT{minutes}M</resolution>{cells}</Period></TimeSeries>"
    )


def acknowledgement(reason):
    return f"<Acknowledgement_MarketDocument><Reason><text>{reason}</text></Reason></Acknowledgement_MarketDocument>"


def production(times):
    rows = [f"{time:%Y-%m-%d %H:%M:%S};10;{row},5;7;5000" for row, time in enumerate(times)]
    return "\n".join(["\ufeffUnidades: MW", "Acedido hoje", "Data e Hora;Hídrica;Eólica;Bombagem;Consumo", *rows])
