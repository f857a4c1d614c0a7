// How a value of any schema is typed into a text box, and written back into one.
//
//   a list      1, 2, 3
//   pairs       a, b          one to a line
//   a mapping   name = 2.5    one to a line
//   anything    JSON, which also serves for names that hold commas
//
// Text that fits none of these is sent as it is, and the server says what is wrong with it.

import { fromJson, isRecord, toJson } from "../core/json.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** The alternatives that a schema allows, other than null. */
export function variants(schema) {
  return schema.anyOf?.flatMap(variants) ?? (schema.type === "null" ? [] : [schema]);
}

/** The schema of a mapping's values. */
export function entryOf({ properties, patternProperties = {}, additionalProperties }, name) {
  return properties?.[name] || Object.values(patternProperties)[0] || additionalProperties || {};
}

export function parse(typed, schema) {
  const text = typed.trim();
  if (text === "") return undefined;
  if (/^["[{]/.test(text)) {
    try {
      return fromJson(text);
    } catch {
      // A name such as "[mg] dose" only looks like JSON.
    }
  }
  const [list, mapping] = [variant(schema, "array"), variant(schema, "object")];
  if (mapping && text.includes("=")) return parseMapping(text, mapping);
  if (list && (!variant(schema, "string") || text.includes(","))) return parseList(text, list);
  return parseScalar(text, schema);
}

/** Plain text if that reads back as the same value, and else JSON. */
export function write(value, schema) {
  if (value === undefined || value === null) return "";
  const text = plainText(value);
  return toJson(parse(text, schema)) === toJson(value) ? text : toJson(value);
}

/** Whether the box needs several lines, and a sentence on how to fill it. */
export function usage(schema) {
  const [list, mapping] = [variant(schema, "array"), variant(schema, "object")];
  if (mapping) {
    const names = Object.keys(mapping.properties ?? { name: null }).join("|");
    const lead = variant(schema, "string") ? "Write one name, or" : "Write";
    return { lines: true, advice: `${lead} \`${names} = value\`, one to a line.` };
  }
  const inner = list && variant(itemOf(list), "array");
  if (!inner) return { lines: false, advice: list ? "Separate several with commas." : "" };
  const isDeep = variant(itemOf(inner), "array");
  const advice = isDeep ? 'As JSON: `[[["a", "b"], ["c"]]]`.' : "Write `a, b`, one pair to a line.";
  return { lines: true, advice };
}

function variant(schema, ...types) {
  return variants(schema).find(({ type }) => types.includes(type));
}

function itemOf(list, index = 0) {
  return list.prefixItems?.[index] ?? list.items ?? {};
}

function pieces(text, separator) {
  return text
    .split(separator)
    .map((piece) => piece.trim())
    .filter(Boolean);
}

function parseList(text, list) {
  if (variant(itemOf(list), "array")) {
    return pieces(text, "\n").map((line) => parse(line, itemOf(list)));
  }
  return pieces(text, ",").map((piece, index) => parseScalar(piece, itemOf(list, index)));
}

function parseMapping(text, mapping) {
  const entries = pieces(text, "\n").map((line) => {
    const [, name = line, value = ""] = /^(.*?)\s*=\s*([^=]*)$/.exec(line) ?? [];
    return [name, parseScalar(value, entryOf(mapping, name))];
  });
  return Object.fromEntries(entries);
}

function parseScalar(text, schema) {
  if (!variant(schema, "number", "integer") || !NUMBER.test(text)) return text;
  const number = /^[1-9]\d*$/.test(text) ? fromJson(text) : Number(text);
  const isCode = variant(schema, "string") && String(number) !== text; // such as 007
  return isCode || Math.abs(Number(number)) === Infinity ? text : number;
}

function plainText(value) {
  if (Array.isArray(value)) {
    return value.map(plainText).join(value.some(Array.isArray) ? "\n" : ", ");
  }
  if (!isRecord(value)) return String(value);
  return Object.entries(value)
    .map(([name, each]) => `${name} = ${each}`)
    .join("\n");
}
