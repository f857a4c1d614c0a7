// Round places on an axis.

const DAY = 86_400_000;

/** About `count` multiples of 1, 2 or 5 times a power of ten. */
export function numberTicks(low, high, count) {
  const rough = (high - low) / count;
  if (!(rough > 0)) return [low];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= 0.8 * rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** `[milliseconds, text]` at whole years, months, days or hours. Tables have no time zone. */
export function timeTicks(low, high, count) {
  const text = (time, options) =>
    new Date(time).toLocaleString("en-GB", { timeZone: "UTC", ...options });
  const rough = (high - low) / count;
  if (rough < 20 * DAY) {
    const unit = rough < DAY / 2 ? DAY / 24 : DAY;
    const options = unit < DAY ? { hour: "2-digit", minute: "2-digit" } : { day: "numeric", month: "short" };
    const wholes = numberTicks(low / unit, high / unit, count).filter(Number.isInteger);
    return wholes.map((each) => [each * unit, text(each * unit, options)]);
  }
  const months = rough / (30.44 * DAY);
  const step = [1, 2, 3, 6].find((each) => each >= months) ?? 12 * Math.ceil(months / 12);
  const options = step < 12 ? { month: "short", year: "numeric" } : { year: "numeric" };
  const ticks = [];
  for (const time = new Date(new Date(low).setUTCMonth(0, 1)); time <= high; ) {
    if (time >= low) ticks.push([time.getTime(), text(time, options)]);
    time.setUTCMonth(time.getUTCMonth() + step);
  }
  return ticks;
}
