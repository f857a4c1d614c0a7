// The form that names a schedule and says when it runs.

import { row } from "../core/widgets.js";
import { checkbox, choice, plainInput } from "../forms/controls.js";
import { field, fieldGrid, readAll } from "../forms/fields.js";
import { form, submitButton } from "../forms/form.js";
import { fromCron, REPEATS, toCron } from "./timing.js";

export function scheduleEditor(schedule, label, save) {
  const timing = timingFields(schedule.cron);
  const zone = plainInput(schedule.timezone, {}, Intl.supportedValuesOf("timeZone"));
  const name = field("name", plainInput(schedule.name), { wide: true });
  const timezone = field("timezone", zone, { label: "Time zone" });
  const description = "If the file is published at an address, each run first fetches it from there.";
  const source = field("source_url", plainInput(schedule.source_url ?? ""), { label: "Source URL", description, wide: true });
  const skip = checkbox("Skip a run when the data have not changed", schedule.skip_unchanged);
  const read = () => ({
    ...readAll([name, timezone, source]),
    cron: timing.read(),
    skip_unchanged: skip.read(),
  });
  return form(
    () => save(read()),
    fieldGrid([name, ...timing.fields, timezone, source]),
    skip.element,
    row(submitButton(label)),
  );
}

/** A usual repeat and a time of day, or else any cron expression. */
function timingFields(given) {
  const usual = fromCron(given);
  const days = choice([[undefined, "By a cron expression"], ...REPEATS], usual?.days);
  const time = plainInput(usual?.time ?? "06:00", { type: "time" });
  const cron = plainInput(given);
  const description = "Minute, hour, day, month and weekday: `0 */6 * * *` is every six hours.";
  const fields = [
    field("repeat", days, {}),
    field("at", time, {}),
    field("cron", cron, { label: "Cron expression", description }),
  ];
  const read = () => (days.read() ? toCron(days.read(), time.read() || "00:00") : cron.read());

  function reveal() {
    cron.input.value = read();
    fields[1].element.hidden = !days.read();
    fields[2].element.hidden = Boolean(days.read());
  }

  for (const { element } of [days, time]) element.addEventListener("change", reveal);
  reveal();
  return { fields, read };
}
