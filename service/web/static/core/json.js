// JSON in which a 64-bit integer, such as a seed, keeps every digit, where the browser allows.

export function fromJson(text) {
  return JSON.parse(text, (_, value, context) =>
    Math.abs(Number.isInteger(value) && value) > Number.MAX_SAFE_INTEGER &&
    /^-?\d+$/.test(context?.source)
      ? BigInt(context.source)
      : value,
  );
}

export function toJson(value) {
  return JSON.stringify(value, (_, each) =>
    typeof each === "bigint" ? JSON.rawJSON(String(each)) : each,
  );
}

export function isRecord(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
