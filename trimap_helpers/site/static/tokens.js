// Cuts a text into what the search compares, so that every spelling of a formula gives the same:
// α, alpha and \alpha; t^-3/2, t^{-\frac32} and t⁻³ᐟ²; 660,389 and 660389.
"use strict";

const tmTokens = (() => {
  const GREEK = {
    alpha: "α", beta: "β", gamma: "γ", delta: "δ", epsilon: "ε", zeta: "ζ", eta: "η", theta: "θ",
    iota: "ι", kappa: "κ", lambda: "λ", mu: "μ", nu: "ν", xi: "ξ", pi: "π", rho: "ρ", sigma: "σ",
    tau: "τ", upsilon: "υ", phi: "φ", chi: "χ", psi: "ψ", omega: "ω",
    varepsilon: "ε", varphi: "φ", varrho: "ρ",
  };
  const NAMES = { "ϑ": "vartheta", "ℓ": "ell", "√": "sqrt", "∞": "infty", "∑": "sum" };
  // Any other command of TeX only sets the type.
  const SPOKEN = new Set([...Object.values(NAMES), "ln", "log", "exp", "sin", "cos", "tan", "max", "min"]);
  const TOKEN = /\d+(?:\.\d+)+|\p{sc=Greek}|(?:(?!\p{sc=Greek})[\p{L}\p{N}])+|\^-?|[/=]/gu;

  function letter(name) {
    const small = name.toLowerCase();
    if (!Object.hasOwn(GREEK, small)) return undefined;
    return name === small ? GREEK[small] : GREEK[small].toUpperCase();
  }

  const withoutTeX = (text) =>
    text
      .replace(/\\(?:begin|end)\{\w+\*?\}/g, " ")
      .replace(/\\[td]?frac\s*(\{[^{}]*\}|\w)\s*(\{[^{}]*\}|\w)/g, " $1/$2 ")
      .replace(/\\([a-z]+)/gi, (_, name) => (letter(name) || SPOKEN.has(name) ? ` ${name} ` : " "));

  const withoutUnicode = (text) =>
    text
      .replace(/[ϑℓ√∞∑]/g, (symbol) => ` ${NAMES[symbol]} `)
      .replace(/⁻?[⁰¹²³⁴-⁹]+(?:[/ᐟ][⁰¹²³⁴-⁹]+)?/g, "^$&")
      .replace(/['’]s\b/g, "") // or "the paper's t" would hold S_t
      .replace(/[₀-ₜ]+/g, " $&")
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .replace(/[⁄ᐟ]/g, "/")
      .replace(/−/g, "-");

  // In TeX the thousands may be set apart by {,} or by \, as well.
  const withoutSeparators = (text) =>
    text.replace(/(?<![\d.])[1-9]\d{0,2}(?:(?:[,_ \u2009\u202f]|\{,\}|\\,)\d{3})+(?!\d)/g, (number) =>
      number.replace(/\D/g, ""),
    );

  const withPlainPowers = (text) =>
    text.replace(/\b1e(-?\d+)\b/g, "10^$1").replace(/(?:\^|\*\*)[\s{(]*/g, "^");

  return (text) => {
    const plain = withPlainPowers(withoutUnicode(withoutTeX(withoutSeparators(text))));
    return (plain.match(TOKEN) ?? []).map((token) => letter(token) ?? token);
  };
})();
