"""A design as one C99 header with no dependencies."""

import re
import string
import textwrap
from collections.abc import Iterable

from tandemjax.checks import InputError, show
from tandemjax.io.c_tables import AVR_DOUBLE_BYTES, tables_of
from tandemjax.model.design import Design
from tandemjax.model.running import check_messages_carry_over

# Users' names and labels appear only inside escaped strings: never in a comment or an identifier.
_HEADER = string.Template("""\
/* A tandem detector, exported by tandemjax: $sensors sensors, computed error probability $error.
 *
 * Sensor i calls ${p}_step(i, reading, incoming) and sends the result on. Sensor 0 passes 0 as
 * incoming, and the last sensor's result is the decision. ${p}_decide runs the whole chain.
 * Both return -1 for an argument that is out of range, NaN or infinite.
 *
 * On AVR the tables stay in flash, and double has 32 bits: a reading that equals a threshold to
 * seven digits may fall on its other side.
 */
#ifndef ${P}_DETECTOR_H
#define ${P}_DETECTOR_H

#define ${P}_SENSORS $sensors
#define ${P}_HYPOTHESES $hypotheses

typedef $entry ${p}_entry;

#if defined(__AVR__) && !defined(__AVR_TINY__)
${too_large}#define ${P}_FLASH __attribute__((__progmem__))
#define ${P}_READ(to, from) ${p}_read_flash(&(to), &(from), sizeof(to))
static inline void ${p}_read_flash(void *to, const void *from, unsigned char size) {
    unsigned char *byte = (unsigned char *)to;
    const unsigned char *address = (const unsigned char *)from;
    for (; size; size--, byte++, address++)
        __asm__("lpm\\n\\tmov %0, r0" : "=r"(*byte) : "z"(address) : "r0");
}
#else
#define ${P}_FLASH
#define ${P}_READ(to, from) ((to) = (from))
#endif

$arrays
/* With starts, incoming message m has the thresholds from starts[m] to before starts[m + 1], and
 * one more entry of sends. Without, thresholds are the bins' edges and sends is [incoming][bin].
 */
static const struct ${p}_rule {
    const double *thresholds;
    const $start *starts;
    const ${p}_entry *sends;
    long bins;
    int incoming;
    char reads_bin_index;
} ${p}_rules[${P}_SENSORS] ${P}_FLASH = {
$rules
};

/* Names and labels take room only in a program that uses them. */
static const struct ${p}_sensor {
    const char *name;
    long incoming, bins;
} ${p}_sensors[${P}_SENSORS] = {
$rows
};

static const char *const ${p}_labels[${P}_HYPOTHESES] = {
$labels
};

/* By its bits, since -Ofast assumes that no arithmetic meets NaN or infinity. 1 and 2 together
 * set just the exponent's bits, whatever the width and byte order of double.
 */
static inline int ${p}_is_finite(double reading) {
    const volatile double copy = reading;
    const double one = 1.0, two = 2.0;
    unsigned byte;
    for (byte = 0; byte < sizeof copy; byte++) {
        int exponent = ((const unsigned char *)&one)[byte] | ((const unsigned char *)&two)[byte];
        if ((((const volatile unsigned char *)&copy)[byte] & exponent) != exponent) return 1;
    }
    return 0;
}

static inline int ${p}_step(int sensor, double reading, int incoming) {
    struct ${p}_rule own;
    ${p}_entry sent;
    long low = 0, high, row;
    if (sensor < 0 || sensor >= ${P}_SENSORS || !${p}_is_finite(reading)) return -1;
    ${P}_READ(own, ${p}_rules[sensor]);
    if (incoming < 0 || incoming >= own.incoming) return -1;
    high = own.bins - 1;
    row = incoming * own.bins;
    if (own.reads_bin_index) {
        if (reading < 0.0 || reading >= (double)own.bins) return -1;
        low = high = (long)reading;
        if ((double)low < reading) return -1;
    }
    if (own.starts) {
        $start first, last;
        ${P}_READ(first, own.starts[incoming]);
        ${P}_READ(last, own.starts[incoming + 1]);
        low = (long)first;
        high = (long)last;
        row = incoming;
    }
    while (low < high) { /* A reading on a threshold goes to the upper side. */
        long middle = low + (high - low) / 2;
        double threshold;
        ${P}_READ(threshold, own.thresholds[middle]);
        if (reading < threshold) high = middle;
        else low = middle + 1;
    }
    ${P}_READ(sent, own.sends[row + low]);
    return (int)sent;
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

#undef ${P}_FLASH
#undef ${P}_READ

#endif
""")
# One instruction reads the first 64 KB of flash, which also holds the vectors.
_AVR_REACH, _AVR_RULE_BYTES = 65_000, 13
_TOO_LARGE = '#error "On AVR the tables must fit in 64 KB: design with fewer bits or sensors"\n'


def c_header(design: Design, prefix: str = "tandem") -> tuple[str, str]:
    """The header's text, and a line on its size. Every name in it starts with `prefix`."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise InputError(
            "prefix must be a letter and up to 30 letters, digits or underscores, "
            f"got {show(prefix)}"
        )
    network = design.network
    check_messages_carry_over(network)
    tables = tables_of(design)
    start = "unsigned short" if tables.start_bytes == 2 else "unsigned long"
    types = {"thresholds": "double", "starts": start, "sends": f"{prefix}_entry"}
    names = {array: f"{prefix}_{array.kind}_{index}" for index, array in enumerate(tables.arrays)}
    rules, rows = [], []
    for sensor, table, rule in zip(network.sensors, design.tables, tables.rules, strict=True):
        pointers = (names[one] if one else 0 for one in (rule.thresholds, rule.starts, rule.sends))
        rules.append(_row(*pointers, sensor.bins, len(table), int(sensor.edges is None)))
        rows.append(_row(_string(sensor.name or ""), *table.shape))
    on_avr = tables.size(AVR_DOUBLE_BYTES)
    size = f"The tables take {tables.size(8):,} bytes, or {on_avr:,} bytes of flash on AVR."
    labels = network.labels or range(network.hypotheses)
    text = _HEADER.substitute(
        p=prefix,
        P=prefix.upper(),
        sensors=len(network.sensors),
        hypotheses=network.hypotheses,
        error=f"{design.error_probability:.3g}",
        entry="unsigned char" if tables.entry_bytes == 1 else "unsigned short",
        start=start,
        too_large=_TOO_LARGE * (on_avr + _AVR_RULE_BYTES * len(rules) > _AVR_REACH),
        arrays="\n".join(
            _array(f"{types[array.kind]} {name}[] {prefix.upper()}_FLASH", array.values)
            for array, name in names.items()
        ),
        rules="\n".join(rules),
        rows="\n".join(rows),
        labels="\n".join(f"    {_string(str(label))}," for label in labels),
    )
    return text, size


def _row(*fields: object) -> str:
    return f"    {{{', '.join(map(str, fields))}}},"


def _array(declaration: str, values: Iterable[float]) -> str:
    body = textwrap.fill(
        ", ".join(map(repr, values)), 100, initial_indent="    ", subsequent_indent="    ",
        break_on_hyphens=False,
    )  # fmt: skip
    return f"static const {declaration} = {{\n{body}\n}};\n"


def _string(text: str) -> str:
    """A C string in which all but plain characters are octal escapes, so that none can act."""
    plain = (string.ascii_letters + string.digits + " _-.").encode()
    data = text.encode(errors="replace")
    return '"' + "".join(chr(one) if one in plain else f"\\{one:03o}" for one in data) + '"'
