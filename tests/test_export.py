import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from oracles import random_tables

import tandemjax as tj

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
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


def test_the_header_compiles_cleanly_and_decides_alike(cli):
    rng = np.random.default_rng(0)
    labels = sorted(['*/ #error "', "a\\\n??/", "é%s\t7"])
    name = '"; /* $p ${P} \\'
    learned = tj.Sensor.from_samples(rng.normal(size=90), labels * 30, name=name)
    constant = tj.Sensor.from_samples(np.zeros(3), labels)
    indexed = tj.Sensor(rng.dirichlet(np.ones(5), 3))
    network = tj.Tandem([learned, constant, indexed, tj.gaussian(-3, 3)], messages=[3, 300, 4])
    result = tj.evaluate(network, random_tables(network, 0))
    result.save("d.json")
    cli("export d.json --out detector.h")
    Path("main.c").write_text(PROGRAM)
    subprocess.run(["cc", *STRICT, "-O2", "main.c", "-o", "main"], check=True)
    assert "#include" not in Path("detector.h").read_text()

    def on_and_beside(edges):
        return rng.choice([*edges, *np.nextafter(edges, -np.inf), -1e300, 1e300], 3000)

    columns = [on_and_beside(learned.edges), rng.normal(size=3000), rng.integers(5, size=3000)]
    readings = np.column_stack([*columns, on_and_beside(network.sensors[3].edges)])
    text = (
        " ".join(map(repr, readings.ravel().tolist())) + " nan 0 0 0  0 inf 0 0  0 0 5 0  0 0 0.5 0"
    )
    output = subprocess.run(["./main"], input=text, encoding="utf-8", capture_output=True).stdout
    *texts, decisions = output.split("|")
    assert texts == [*labels, name]
    assert list(map(int, decisions.split())) == [*result.decide(readings), -1, -1, -1, -1]
    assert len(set(decisions.split())) == 4
    assert "prefix must be" in cli("export d.json --prefix a*/", status=2).err
