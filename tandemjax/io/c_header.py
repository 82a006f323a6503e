"""A design as one C99 header with no dependencies."""

import re
import string
import textwrap
from collections.abc import Iterable

from tandemjax.checks import InputError, show
from tandemjax.model.design import Design
from tandemjax.model.network import layout
from tandemjax.model.running import check_messages_carry_over

# Users' names and labels appear only inside escaped strings: never in a comment or an identifier.
_HEADER = string.Template("""\
/* A tandem detector, exported by tandemjax: $sensors sensors, computed error probability $error.
 *
 * Sensor i calls ${p}_step(i, reading, incoming) and sends the result on. Sensor 0 passes 0 as
 * incoming, and the last sensor's result is the decision. ${p}_decide runs the whole chain.
 * Both return -1 for an argument that is out of range, NaN or infinite.
 */
#ifndef ${P}_DETECTOR_H
#define ${P}_DETECTOR_H

#define ${P}_SENSORS $sensors
#define ${P}_HYPOTHESES $hypotheses

typedef $entry ${p}_entry;

$arrays
static const struct ${p}_sensor {
    const char *name;
    long incoming, bins;
    const double *edges; /* bins - 1 inner edges, or null where a reading is a bin index */
    const ${p}_entry *table; /* [incoming message][bin] */
} ${p}_sensors[${P}_SENSORS] = {
$rows
};

static const char *const ${p}_labels[${P}_HYPOTHESES] = {
$labels
};

static inline int ${p}_step(int sensor, double reading, int incoming) {
    const struct ${p}_sensor *own;
    long low = 0, high;
    if (sensor < 0 || sensor >= ${P}_SENSORS) return -1;
    own = &${p}_sensors[sensor];
    if (incoming < 0 || incoming >= own->incoming || !(reading - reading <= 0.0)) return -1;
    if (!own->edges) {
        if (reading < 0.0 || reading >= (double)own->bins) return -1;
        low = (long)reading;
        if ((double)low < reading) return -1;
    } else {
        for (high = own->bins - 1; low < high;) { /* A reading on an edge goes to the upper bin. */
            long middle = low + (high - low) / 2;
            if (reading < own->edges[middle]) high = middle;
            else low = middle + 1;
        }
    }
    return (int)own->table[incoming * own->bins + low];
}

static inline int ${p}_decide(const double readings[${P}_SENSORS]) {
    int sensor, message = 0;
    for (sensor = 0; sensor < ${P}_SENSORS; sensor++)
        message = ${p}_step(sensor, readings[sensor], message);
    return message;
}

/* The label of a decision, in UTF-8; or null. */
static inline const char *${p}_label(int decision) {
    return decision >= 0 && decision < ${P}_HYPOTHESES ? ${p}_labels[decision] : 0;
}

#endif
""")


def c_header(design: Design, prefix: str = "tandem") -> str:
    """The header's text. Every name that it defines starts with `prefix`."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise InputError(
            "prefix must be a letter and up to 30 letters, digits or underscores, "
            f"got {show(prefix)}"
        )
    network = design.network
    check_messages_carry_over(network)
    arrays, edges, rows = [], {}, []
    for number, sensor in enumerate(layout(network).distinct):
        if sensor.edges is not None:
            edges[sensor] = f"{prefix}_edges_{number}"
            values = sensor.edges.tolist() or [0.0]  # C has no empty arrays.
            arrays.append(_array("double", edges[sensor], map(repr, values)))
    for index, (sensor, table) in enumerate(zip(network.sensors, design.tables, strict=True)):
        name = f"{prefix}_table_{index}"
        arrays.append(_array(f"{prefix}_entry", name, map(str, table.ravel().tolist())))
        fields = (_string(sensor.name or ""), *table.shape, edges.get(sensor, 0), name)
        rows.append(f"    {{{', '.join(map(str, fields))}}},")
    labels = network.labels or range(network.hypotheses)
    return _HEADER.substitute(
        p=prefix,
        P=prefix.upper(),
        sensors=len(network.sensors),
        hypotheses=network.hypotheses,
        error=f"{design.error_probability:.3g}",
        entry="unsigned char" if layout(network).widest <= 256 else "unsigned short",
        arrays="\n".join(arrays),
        rows="\n".join(rows),
        labels="\n".join(f"    {_string(str(label))}," for label in labels),
    )


def _array(kind: str, name: str, values: Iterable[str]) -> str:
    body = textwrap.fill(
        ", ".join(values), 100, initial_indent="    ", subsequent_indent="    ",
        break_on_hyphens=False,
    )  # fmt: skip
    return f"static const {kind} {name}[] = {{\n{body}\n}};\n"


def _string(text: str) -> str:
    """A C string in which all but plain characters are octal escapes, so that none can act."""
    plain = (string.ascii_letters + string.digits + " _-.").encode()
    data = text.encode(errors="replace")
    return '"' + "".join(chr(one) if one in plain else f"\\{one:03o}" for one in data) + '"'
