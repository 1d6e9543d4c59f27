import { isRecord } from '../../protocol/actions'
import type { SocketOptions } from './options'

/** Returns what is expected, if the value is something else. */
type Rule = (value: unknown, path: string) => string | false

const rule =
  (expected: string, test: (value: unknown) => boolean): Rule =>
  (value) =>
    !test(value) && expected

const isFunction = (value: unknown): boolean => typeof value === 'function'

function fail(path: string, problem: string): never {
  throw new TypeError(`createSocket: "${path}" ${problem}`)
}

function check(value: unknown, path: string, test: Rule): void {
  const expected = test(value, path)
  if (expected) fail(path, `must be ${expected}`)
}

const object =
  (rules: Record<string, Rule>, required: string[] = []): Rule =>
  (value, path) => {
    if (!isRecord(value)) return 'an object'
    const prefix = path === 'options' ? '' : `${path}.`
    for (const key of required) if (value[key] === undefined) fail(prefix + key, 'is missing')
    for (const [key, field] of Object.entries(value)) {
      if (!Object.hasOwn(rules, key)) fail(prefix + key, 'is not an option')
      if (field !== undefined) check(field, prefix + key, rules[key]!)
    }
    return false
  }

const falseOr =
  (test: Rule): Rule =>
  (value, path) =>
    value !== false && test(value, path)

const each =
  (isContainer: (value: unknown) => boolean, expected: string, test: Rule): Rule =>
  (value, path) => {
    if (!isContainer(value)) return expected
    for (const [key, item] of Object.entries(value as object)) check(item, `${path}.${key}`, test)
    return false
  }

const isPattern = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.every(isPattern)
    : value instanceof RegExp || isFunction(value) || isFunction((value as string | null)?.match)

/** Throws for an unknown or ill-typed option, naming it. Production builds leave this out. */
export function validateOptions(options: SocketOptions<never>): void {
  const func = rule('a function', isFunction)
  const amount = rule('a number, 0 or more', (value) => typeof value === 'number' && value >= 0)
  const time = rule('a number above 0', (value) => typeof value === 'number' && value > 0)
  const pattern = rule(
    'a type prefix, action creator, RegExp or matcher, a list of them, or a boolean',
    (value) => typeof value === 'boolean' || isPattern(value),
  )
  const has = (expected: string, ...methods: string[]): Rule =>
    rule(expected, (value) => isRecord(value) && methods.every((key) => isFunction(value[key])))
  const coalesceRule = { actionCreator: pattern, into: func, key: func, window: amount }
  const word = rule(
    'a string that is not empty',
    (value) => typeof value === 'string' && value !== '',
  )
  const flag = rule('true or false', (value) => typeof value === 'boolean')
  const rules: Record<keyof SocketOptions, Rule> = {
    name: word,
    requestIdField: word,
    url: rule('a string or a selector', (value) => typeof value === 'string' || isFunction(value)),
    transport: has('the result of webSocket(), reliable() or socketIo()', 'channel'),
    prepare: func,
    onOpen: func,
    send: pattern,
    receive: pattern,
    toMessage: func,
    toAction: func,
    schemas: each(
      isRecord,
      'a record of schemas by action type',
      rule('a Standard Schema', (value) => '~standard' in Object(value)),
    ),
    codec: has('an object with encode and decode', 'encode', 'decode'),
    coalesce: each(Array.isArray, 'an array', object(coalesceRule, ['actionCreator', 'into'])),
    rooms: func,
    reconnect: falseOr(
      object({
        minDelay: amount,
        maxDelay: amount,
        maxAttempts: amount,
        delay: func,
        shouldRetry: func,
      }),
    ),
    connectTimeout: time,
    heartbeat: object({
      message: () => false,
      interval: time,
      timeout: time,
      always: flag,
      isReply: func,
    }),
    queue: falseOr(object({ max: amount, maxBacklog: amount })),
    signals: object({ online: func, visible: func }),
  }
  check(options, 'options', object(rules))
  const reliable = options.transport?.reliable
  if (options.rooms && !reliable) fail('rooms', 'needs `transport: reliable()`')
  if (options.requestIdField && reliable)
    fail('requestIdField', 'does not apply to reliable(), which numbers requests itself')
  if (options.codec && reliable) fail('codec', 'does not apply to reliable(), which speaks JSON')
}
