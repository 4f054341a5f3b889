export type Awaitable<T> = T | Promise<T>;

/**
 * Continues at once unless the value is a promise, so one body serves synchronous and asynchronous callers.
 * @internal
 */
export function andThen<T, Result>(value: Awaitable<T>, next: (value: T) => Awaitable<Result>): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function allOf<T>(values: Awaitable<T>[]): Awaitable<T[]> {
  return values.some((value) => value instanceof Promise) ? Promise.all(values) : (values as T[]);
}
