import type { AnyOptions, Reaction, Tracker } from '../reaction'
import type { TriggerRunner } from '../runner'
import { action } from './action'
import { detect } from './detect'
import { forEach } from './forEach'
import { idle } from './idle'
import { watch } from './watch'
import { when } from './when'

type Trigger = readonly [
  track: (runner: TriggerRunner, reaction: Reaction) => Tracker,
  options: readonly (keyof AnyOptions)[],
]

const actionTrigger = [
  action,
  ['effect', 'key', 'filter', 'timing', 'concurrency', 'debounce', 'throttle'],
] as const
const keyedOptions = ['effect', 'scope', 'equals', 'key', 'onChange', 'retry'] as const

/** Each trigger's implementation, and the options that it takes besides `name` and `once`. */
export const triggers = {
  type: actionTrigger,
  actionCreator: actionTrigger,
  matcher: actionTrigger,
  predicate: actionTrigger,
  when: [when, keyedOptions],
  forEach: [forEach, keyedOptions],
  watch: [
    watch,
    [
      'effect',
      'scope',
      'equals',
      'immediate',
      'skipNullish',
      'concurrency',
      'debounce',
      'throttle',
    ],
  ],
  detect: [detect, ['scope', 'quietPeriod', 'schedule']],
  idle: [idle, ['effect']],
} as const satisfies Record<string, Trigger>

export type TriggerName = keyof typeof triggers
