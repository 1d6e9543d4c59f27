import type { Host } from '../host'
import type { AnyOptions, Reaction, Tracker } from '../reaction'
import { action } from './action'
import { detect } from './detect'
import { forEach } from './forEach'
import { idle } from './idle'
import { watch } from './watch'
import { when } from './when'

type Trigger = [track: (host: Host, reaction: Reaction) => Tracker, options: (keyof AnyOptions)[]]

const actionTrigger: Trigger = [
  action,
  ['effect', 'key', 'filter', 'timing', 'concurrency', 'debounce', 'throttle'],
]
const keyedOptions: Trigger[1] = ['effect', 'scope', 'equals', 'key', 'onChange', 'retry']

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
} satisfies Record<string, Trigger>

export type TriggerName = keyof typeof triggers
