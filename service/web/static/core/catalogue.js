// The methods and the schemas that every form is made from. The page knows no method's options.

import { api } from "./api.js";
import { sentenceCase } from "./format.js";
import { isRecord } from "./json.js";

let catalogue;

export async function loadCatalogue() {
  return (catalogue ??= await fetchCatalogue());
}

async function fetchCatalogue() {
  const [listed, schemas] = await Promise.all([api.get("/v1/methods"), api.get("/v1/web/schemas")]);
  const methods = listed.map((method) => ({
    ...method,
    needs: schemas.needs[method.name],
    params: properties(method.params),
    summary: properties(schemas.summaries[method.name]),
  }));
  const job = properties(schemas.job);
  const method = (name) => methods.find((each) => each.name === name);
  return {
    methods,
    method,
    title: (name) => method(name)?.title ?? sentenceCase(name),
    upload: properties(schemas.upload),
    data: job.data.properties,
    timeLimit: job.time_limit,
  };
}

/** The fields of an object's schema, with each `$ref` replaced by what it refers to. */
function properties(schema) {
  function resolve(node) {
    if (Array.isArray(node)) return node.map(resolve);
    if (!isRecord(node)) return node;
    const { $ref, ...own } = node;
    const whole = { ...schema.$defs?.[$ref?.split("/").pop()], ...own };
    return Object.fromEntries(Object.entries(whole).map(([key, each]) => [key, resolve(each)]));
  }
  return resolve(schema.properties);
}
