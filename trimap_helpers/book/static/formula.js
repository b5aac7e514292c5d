// Reads what is typed as α or β in a live figure.
"use strict";

// A number as a point of the circle [0, 1).
const wrap = (x) => Math.min(x - Math.floor(x), 1 - 2 ** -53);

// A typed formula as a point of the circle, or an Error that says why not. This is a part of the
// package's grammar: whatever it accepts, the package reads as the same number.
function readFormula(typed) {
  const PHI = (1 + Math.sqrt(5)) / 2;
  const CONSTANTS = { e: Math.E, pi: Math.PI, π: Math.PI, phi: PHI, φ: PHI, golden: PHI };
  const { sqrt, exp, log, sin, cos } = Math;
  const FUNCTIONS = { sqrt, "√": sqrt, exp, log, ln: log, sin, cos };
  const OPERATORS = {
    "+": (x, y) => x + y, "-": (x, y) => x - y, "*": (x, y) => x * y, "/": (x, y) => x / y,
    "^": (x, y) => x ** y,
  };
  const NUMERAL = "(?:\\d+\\.?\\d*|\\.\\d+)(?:e[-+]?\\d+)?";
  const NAME = "log(?:2|10)(?= ?[a-zπφ√])|[a-z]+\\d+(?= ?\\()|[a-z]+|[πφ√]", FACTOR = `\\(|${NAME}`;
  // Text with a second ordinary reading, looked for before its signs are respelt.
  const DOUBTS = [
    [/[\d.]+( e[-−–+] ?| ?e [-−–+]|e[-−–+] )[\d.]+/i, "one numeral with a power of ten"],
    [/[\d.]+ ?e ?\( ?[-−–+]? ?\d+ ?\)/i, "one numeral with a power of ten"],
    [/[\d.]+E[-−–+]\d+(?=.*(Pi|E))|(?<=(Pi|E).*)[\d.]+E[-−–+]\d+/, "a sum in Mathematica"],
    [/([×⋅] ?10 ?[-−–+]|(\*|^) ?10 ?[−–]) ?\d+|[*×⋅] ?10 ?\(/, "a power of ten"],
    [/\d+⋅\d+|\b0 ?⋅ ?\d+/, "a decimal"],
  ];
  const refuse = (cause) => { throw new Error(cause); };
  const ambiguous = (one, other) => refuse(`it may mean ${one} or ${other}`);

  const text = typed.trim().toLowerCase().replace(/\s+/g, " ").replace(/[−–]/g, "-")
    .replace(/[×⋅]/g, "*").replace(/÷/g, "/");
  let at = 0;
  const sees = (pattern) => text.slice(at).match(`^ ?(${pattern})`)?.[1];
  function take(pattern) {
    const piece = sees(pattern);
    if (piece) at = text.indexOf(piece, at) + piece.length;
    return piece;
  }
  const since = (start) => text.slice(start, at).trim();
  const unexpected = () => refuse(sees(".") ? `“${sees(".")}” is unexpected` : "it ends too early");
  function unclearEnd(head, argument) {
    const start = at;
    while (take("\\*\\*|[*/^]") || sees(FACTOR)) signed();
    ambiguous(`${head}(${argument})${since(start)}`, `${head}(${argument}${since(start)})`);
  }

  // A value carries an estimate of its rounding error, so that 1e20 + 1/3 is not taken for 0.
  const rounded = (x, exact, error = 0) => ({ x, error: error + (exact ? 0 : Math.abs(x) / 2 ** 52) });
  function apply(f, ...values) {
    const xs = values.map((value) => value.x), x = f(...xs);
    if (Number.isNaN(x)) refuse("it is not a real number");
    if (!Number.isFinite(x)) refuse("it is infinite or too large");
    const neverZero = [exp, OPERATORS["*"], OPERATORS["/"], OPERATORS["^"]].includes(f);
    if (neverZero && xs.every(Boolean) && Math.abs(x) < 1e-300) refuse("it is too small");
    const shifts = values.map(({ error }, i) => Math.abs(f(...xs.with(i, xs[i] + error)) - x));
    return rounded(x, [x, ...xs].every(Number.isSafeInteger), shifts.reduce((a, b) => a + b));
  }

  function sum() {
    let value = product(), sign;
    while ((sign = take("[-+]"))) value = apply(OPERATORS[sign], value, product());
    return value;
  }

  function product() {
    const start = at;
    let value = signed(), slash = 0, operator;
    while ((operator = take("[*/]")) || sees(FACTOR)) {
      if (operator) slash = operator === "/" ? at : 0;
      else if (slash) {
        const left = text.slice(start, slash).trim(), divisor = since(slash), end = at;
        power();
        ambiguous(`(${left}${divisor})${since(end)}`, `${left}(${divisor}${since(end)})`);
      } else if (/[\d.]$/.test(since(start)) && sees(`\\( ?${NUMERAL} ?\\)`)) {
        refuse("two numerals side by side may be a product or a recurring decimal");
      }
      value = apply(OPERATORS[operator ?? "*"], value, signed());
    }
    return value;
  }

  function signed() {
    const sign = take("[-+]");
    return sign ? apply(OPERATORS[sign], rounded(0), signed()) : power();
  }

  function power() {
    const start = at, base = atom();
    const sign = take("\\^|\\*\\*");
    if (!sign) return base;
    const head = since(start), middle = at, exponent = signed(), written = since(middle);
    const runsOn = !written.endsWith(")") && text[at] !== " " && sees(NAME);
    const mayBeRoot = sign === "^" && /^[-+]? ?1$/.test(written) && sees("/"); // ** is Python's
    if (runsOn || mayBeRoot) unclearEnd(head, written);
    return apply(OPERATORS["^"], base, exponent);
  }

  function atom() {
    if (take("\\(")) {
      const value = sum();
      return take("\\)") ? value : sees(".") ? unexpected() : refuse("a bracket is not closed");
    }
    const numeral = take(NUMERAL), x = Number(numeral);
    if (numeral && x < 1e-300 && /^[0.]*[1-9]/.test(numeral)) refuse("it is too small");
    if (numeral) return rounded(x, /^\d{1,15}(\.0*)?$/.test(numeral));
    const name = take(NAME) ?? unexpected(), start = at;
    if (Object.hasOwn(CONSTANTS, name)) return rounded(CONSTANTS[name]);
    if (!Object.hasOwn(FUNCTIONS, name)) {
      refuse(`“${name}” is none of ${Object.keys({ ...CONSTANTS, ...FUNCTIONS }).join(", ")}`);
    }
    const bare = !sees("\\("), value = atom();
    const unclear = FUNCTIONS[name] === sqrt
      ? Object.hasOwn(CONSTANTS, sees(NAME)) || (since(start) === "1" && sees("/"))
      : sees(`[*/^]|${FACTOR}`);
    if (bare && unclear) unclearEnd(name, since(start));
    return apply(FUNCTIONS[name], value);
  }

  if (!text) refuse("it is empty");
  if (text.length > 100) refuse("it is too long");
  if (text.includes(",")) refuse("it has a comma; write decimals as in 0.25");
  if (/[×⋅][*×⋅]|\*[×⋅]/.test(typed)) refuse("it has two multiplication signs in a row");
  for (const [pattern, reading] of DOUBTS) {
    const found = typed.replace(/\s+/g, " ").match(pattern);
    if (found) refuse(`“${found[0]}” may be ${reading}`);
  }
  const { x, error } = sum();
  if (at < text.length) unexpected();
  if (!(error < 1e-9)) refuse("it needs more digits than a browser has");
  return wrap(Math.abs(x - Math.round(x)) < Math.min(error, 1e-12) ? 0 : x); // sin(π) is 0
}
