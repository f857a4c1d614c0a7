// The usual cron expressions in words, and back.

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/** The day, month and weekday fields of a cron expression, and what they mean. */
export const REPEATS = [
  ["* * *", "Every day"],
  ["* * MON-FRI", "Every working day"],
  ...DAYS.map((day) => [`* * ${day.slice(0, 3).toUpperCase()}`, `Every ${day}`]),
  ["1 * *", "On the first of each month"],
];

export function toCron(days, time) {
  const [hour, minute] = time.split(":").map(Number);
  return `${minute} ${hour} ${days}`;
}

/** `{days, time, words}`, or undefined for an expression that is none of the usual ones. */
export function fromCron(cron) {
  const [, minute, hour, rest] = /^(\d\d?) (\d\d?) (.*)$/.exec(cron.toUpperCase()) ?? [];
  const [days, repeat] = REPEATS.find(([each]) => each === rest) ?? [];
  if (!days) return undefined;
  const time = `${hour.padStart(2, "0")}:${minute.padStart(2, "0")}`;
  return { days, time, words: `${repeat} at ${time}` };
}

export function timingText({ cron, timezone }) {
  return `${fromCron(cron)?.words ?? cron} (${timezone})`;
}
