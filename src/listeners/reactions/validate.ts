import type { AnyOptions, Reaction } from './reaction'
import { triggers, type TriggerName } from './triggers'

type Check = (value: unknown) => unknown

export const isFunction: Check = (value) => typeof value === 'function'
const isString: Check = (value) => typeof value === 'string' && value
const isBoolean: Check = (value) => typeof value === 'boolean'
// Past 2 ** 31 ms, a timer fires at once.
const isDuration: Check = (value) => typeof value === 'number' && value >= 0 && value < 2 ** 31
const isType: Check = (value) => isString(value) || value instanceof RegExp
const isCreator: Check = (value) =>
  !isString(value) && isFunction((value as { match?: unknown } | null)?.match)

const retryChecks: Record<string, Check> = {
  minDelay: isDuration,
  maxDelay: isDuration,
  maxAttempts: (value) => isDuration(value) || value === Infinity,
  delay: isFunction,
}

/** Any option that is not here must be a function. */
const checks: Record<string, Check> = {
  type: (value) => [value].flat().every(isType),
  actionCreator: (value) => [value].flat().every(isCreator),
  idle: (value) => isDuration(value) && value,
  name: isString,
  retry: (value) =>
    isBoolean(value) ||
    (value && typeof value === 'object' && given(value).every(([k, v]) => retryChecks[k]?.(v))),
  timing: (value) => value === 'before' || value === 'after',
  concurrency: (value) => ['every', 'latest', 'leading', 'queue'].includes(value as string),
  schedule: (value) => value === 'idle',
  debounce: isDuration,
  throttle: isDuration,
  quietPeriod: isDuration,
  once: isBoolean,
  immediate: isBoolean,
  skipNullish: isBoolean,
}

function given(options: object): [string, unknown][] {
  return Object.entries(options).filter(([, value]) => value !== undefined)
}

function expectation(option: string): string {
  const duration = 'a number of milliseconds, from 0 to 2 ** 31 - 1'
  const expected: Record<string, string> = {
    type: 'an action type, a RegExp or an array of them',
    actionCreator: 'an action creator with a `match` method, or an array of them',
    idle: 'a number of milliseconds above 0',
    name: 'a string that is not empty',
    retry: 'true, false or { minDelay, maxDelay, maxAttempts, delay }',
    timing: "'before' or 'after'",
    concurrency: "'every', 'latest', 'leading' or 'queue'",
    schedule: "'idle'",
    debounce: duration,
    throttle: duration,
    quietPeriod: duration,
  }
  return expected[option] ?? (checks[option] ? 'true or false' : 'a function')
}

/** A reaction, and what identifies it to `stopListening`. */
export interface Validated extends Reaction {
  trigger: TriggerName
  /** The one action type that it listens for, or else the trigger's value. */
  target: unknown
}

/** Checks the options of one reaction, and throws an error that names the wrong one. */
export function validate(input: unknown): Validated {
  // `cancelActive` belongs to `stopListening`, which is often given the same object.
  const { cancelActive: _, ...options } = (input ?? {}) as AnyOptions
  const entries = given(options)
  const triggerNames = Object.keys(triggers) as TriggerName[]
  const trigger = triggerNames.find((each) => options[each] !== undefined)
  if (!trigger) {
    const found = entries.map(([option]) => option).join(', ') || 'nothing'
    throw new TypeError(`A reaction needs one of ${triggerNames.join(', ')}. It has ${found}`)
  }

  const target = options.actionCreator?.type ?? options[trigger]
  // An inline selector is named after its trigger anyway.
  const label = typeof target === 'string' ? target : (target as { name?: string } | null)?.name
  const name = options.name ?? (label || trigger)
  const invalid = (option: string, advice: string | false): TypeError =>
    new TypeError(`Reaction "${name}" has an invalid "${option}" option${advice || ''}`)

  const allowed: string[] = [trigger, 'name', 'once', ...triggers[trigger][1]]
  if (allowed.includes('effect')) entries.push(['effect', options.effect])
  for (const [option, value] of entries) {
    if (!allowed.includes(option)) {
      throw invalid(
        option,
        process.env.NODE_ENV !== 'production' &&
          `: a reaction has one trigger, and "${trigger}" takes only ${allowed.slice(1).join(', ')}.`,
      )
    }
    if (!(checks[option] ?? isFunction)(value)) {
      throw invalid(
        option,
        process.env.NODE_ENV !== 'production' && `: it must be ${expectation(option)}.`,
      )
    }
  }
  if (options.debounce !== undefined && options.throttle !== undefined) {
    throw invalid('throttle', process.env.NODE_ENV !== 'production' && ': remove it or "debounce".')
  }
  if (options.when && options.onChange && !options.key) {
    throw invalid(
      'onChange',
      process.env.NODE_ENV !== 'production' &&
        ': add "key", since without one every new value starts a new run.',
    )
  }

  const stock =
    triggers[trigger] === triggers.type && given(options).length === 2 && typeof target !== 'object'
  return { name, options, trigger, target, stock }
}
