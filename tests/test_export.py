import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import random_tables

import tandemjax as tj


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {programs}")


STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wfloat-equal", "-Werror"]
PROGRAM = r"""
#include "detector.h"
#include "detector.h"
#include <stdio.h>
int main(void) {
    double row[TANDEM_SENSORS];
    int index;
    for (index = 0; index < TANDEM_HYPOTHESES; index++) printf("%s|", tandem_label(index));
    printf("%s|", tandem_sensors[0].name);
    for (index = 0; scanf("%lf", &row[index]) == 1; index = (index + 1) % TANDEM_SENSORS)
        if (index == TANDEM_SENSORS - 1) printf("%d ", tandem_decide(row));
    return 0;
}
"""
# Sends each decision as a letter to the serial port, which the simulator prints.
AVR_PROGRAM = r"""
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <math.h>
#include "detector.h"
static const float readings[] PROGMEM = {READINGS};
static void put(int letter) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (unsigned char)letter;
}
int main(void) {
    double row[TANDEM_SENSORS];
    unsigned index;
    UCSR0B = 1 << TXEN0;
    for (index = 0; index < sizeof readings; index += sizeof row) {
        memcpy_P(row, (const char *)readings + index, sizeof row);
        put('B' + tandem_decide(row));
    }
    put('\n');
    __asm__("cli\n\tsleep");
    return 0;
}
"""


def exported(cli, network, stepped):
    """Random tables, and the sizes printed. The `stepped` ones have few thresholds."""
    tables = [
        np.sort(table)[:, :: (-1) ** index] if index in stepped else table
        for index, table in enumerate(random_tables(network, 0))
    ]
    result = tj.evaluate(network, tables)
    result.save("d.json")
    told = cli("export d.json --out detector.h").out
    return result, [int(size.replace(",", "")) for size in re.findall("([0-9,]+) bytes", told)]


@needs("cc")
@pytest.mark.parametrize(("level", "stepped"), [("-O2", ()), ("-Ofast", (0, 2))])
def test_the_header_compiles_cleanly_and_decides_alike(cli, level, stepped):
    rng = np.random.default_rng(0)
    labels = sorted(['*/ #error "', "a\\\n??/", "é%s\t7"])
    name = '"; /* $p ${P} \\'
    learned = tj.Sensor.from_samples(rng.normal(size=90), labels * 30, name=name)
    constant = tj.Sensor.from_samples(np.zeros(3), labels)
    indexed = tj.Sensor(rng.dirichlet(np.ones(50), 3))
    network = tj.Tandem([learned, constant, indexed, tj.gaussian(-3, 3)], messages=[3, 300, 4])
    result, _ = exported(cli, network, stepped)
    Path("main.c").write_text(PROGRAM)
    subprocess.run(["cc", *STRICT, level, "main.c", "-o", "main"], check=True)
    assert "#include" not in Path("detector.h").read_text()

    def on_and_beside(edges):
        below = np.minimum(np.nextafter(edges, -np.inf), edges - 1e-300)  # -Ofast has no denormals.
        return rng.choice([*edges, *below, -1e300, 1e300], 3000)

    columns = [on_and_beside(learned.edges), rng.normal(size=3000), rng.integers(50, size=3000)]
    readings = np.column_stack([*columns, on_and_beside(network.sensors[3].edges)])
    text = (
        " ".join(map(repr, readings.ravel().tolist()))
        + " nan 0 0 0  0 inf 0 0  0 0 50 0  0 0 0.5 0"
    )
    output = subprocess.run(["./main"], input=text, encoding="utf-8", capture_output=True).stdout
    *texts, decisions = output.split("|")
    assert texts == [*labels, name]
    assert list(map(int, decisions.split())) == [*result.decide(readings), -1, -1, -1, -1]
    assert len(set(decisions.split())) == 4
    assert "prefix must be" in cli("export d.json --prefix a*/", status=2).err


@needs("avr-gcc", "simavr")
@pytest.mark.parametrize("flags", [["-Os"], ["-Ofast"]])
def test_five_sensors_at_three_bits_run_from_the_flash_of_an_atmega328p(cli, flags):
    network = tj.Tandem([tj.gaussian(snr_db) for snr_db in range(-4, 1)], rate=3)
    result, (_, size) = exported(cli, network, stepped=(0, 1, 3))
    readings = np.random.default_rng(0).normal(size=(150, 5)).astype(np.float32)
    numbers = [f"{one!r}f" for one in readings.ravel().tolist()]
    numbers += ["NAN,0,0,0,0", "0,0,0,0,-INFINITY"]
    Path("main.c").write_text(AVR_PROGRAM.replace("READINGS", ",".join(numbers)))

    def output(*command):
        done = subprocess.run(command, check=True, capture_output=True, text=True, timeout=60)
        return done.stdout + done.stderr

    output("avr-gcc", "-mmcu=atmega328p", *STRICT, *flags, "main.c", "-o", "main.elf")
    assert output("avr-size", "main.elf").splitlines()[1].split()[1:3] == ["0", "0"]  # No RAM.
    symbols = output("avr-nm", "--print-size", "main.elf")
    arrays = re.findall(r"(\w+) t tandem_(?:thresholds|starts|sends)_", symbols)
    assert sum(int(one, 16) for one in arrays) == size
    (sent,) = re.findall(
        "[ABC]{9,}", output("simavr", "-m", "atmega328p", "-f", "16000000", "main.elf")
    )
    assert [ord(letter) - ord("B") for letter in sent] == [*result.decide(readings), -1, -1]
    assert set(sent) == set("ABC")


def test_the_smaller_form_is_stored(cli):
    network = tj.Tandem([tj.Sensor(np.full((2, 100), 0.01), np.arange(99.0))], messages=[])
    tj.evaluate(network, []).save("d.json")
    assert "take 5 bytes" in cli("export d.json").err  # One decision, between two starts.
    zigzag = np.tile([[0.015, 0.005], [0.005, 0.015]], 50)
    tj.evaluate(tj.Tandem([tj.Sensor(zigzag, np.arange(99.0))], messages=[]), []).save("d.json")
    assert f"take {99 * 8 + 100} bytes, or {99 * 4 + 100} " in cli("export d.json").err


def test_the_regions_as_csv_decide_alike(cli):
    network = tj.Tandem([tj.gaussian(snr_db, bins=9) for snr_db in (-3, 0, 2)], rate=2)
    result, _ = exported(cli, network, stepped=(1,))
    assert cli("export d.json --out regions.CSV").out == "Wrote regions.CSV\n"
    regions = pd.read_csv("regions.CSV", dtype=str).map(float)
    assert list(regions) == ["sensor", "incoming", "lower", "upper", "sends"]
    rng = np.random.default_rng(0)
    readings = np.column_stack([rng.choice([*one.edges, -99], 40) for one in network.sensors])
    for row, decision in zip(readings, result.decide(readings), strict=True):
        message = 0
        for sensor, reading in enumerate(row):
            own = regions[(regions.sensor == sensor) & (regions.incoming == message)]
            (message,) = own.sends[(own.lower <= reading) & (reading < own.upper)]
        assert message == decision
