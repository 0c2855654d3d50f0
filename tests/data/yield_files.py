"""One synthetic PV year, in the layouts of PVsyst, PVGIS and SAM."""

import numpy as np
import pandas as pd


def output_kw(times):
    """Return the output in the hours from those times. Each day of the year has a size of its own."""
    utc = times.tz_convert("UTC")
    return (np.sin((utc.hour - 5.5) * np.pi / 12).to_numpy().clip(0) * (5000 + 100 * utc.month + utc.day)).round(1)


def hours(year, clock="Etc/GMT-1"):
    return pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h", tz=clock)


def pvsyst():
    head = [
        "PVSYST 8.0.6",
        ";File;File date;Description",
        "Project;Plant.PRJ;03/02/25 11h40;Plant;",
        "Geographical Site;Site.SIT;03/02/25 11h32;Site;Spain;Europe;;",
        "Weather data;Site.MET;03/02/25 11h33;Site;Made up;Synthetic;",
        "Simulation date;;05/02/25 09h20",
        "",
        "Simulation:;Hourly values; from 01/01/90; to 31/12/90",
        "",
        "date;GlobInc;E_Grid;PR",
        "    ;W/m²;kW;ratio",
        "",
    ]
    times = hours(1990)
    rows = (
        f"{time};{kw / 8:.1f};{kw};0.85"
        for time, kw in zip(times.strftime("%d/%m/%y %H:%M"), output_kw(times), strict=True)
    )
    return "\r\n".join([*head, *rows]).encode("cp1252")


def pvgis(times=None):
    times = hours(2020, "UTC") if times is None else times
    head = [
        "Latitude (decimal degrees):\t38.000",
        "Slope: 30 deg. ",
        "Nominal power of the PV system (c-Si) (kWp):\t8000.0",
    ]
    rows = (
        f"{time},{1000 * kw:.1f},12.5,0.0"
        for time, kw in zip(times.strftime("%Y%m%d:%H10"), output_kw(times), strict=True)
    )
    foot = [
        "",
        "P: PV system power (W)",
        "T2m: 2-m air temperature (degree Celsius)",
        "",
        "PVGIS (c) European Union, 2001-2026",
    ]
    return "\r\n".join([*head, "time,P,T2m,Int", *rows, *foot]).encode()


def sam():
    times = hours(1990)
    rows = (
        f'"{time:%b} {time.day}, {time:%I:%M %p}",{kw}'.lower()
        for time, kw in zip(times, output_kw(times), strict=True)
    )
    return "\n".join(['"Time stamp","System power generated | (kW)"', *rows]).encode()
