import { checkOptionNames } from '../../protocol/options'
import type { StandardSchema } from '../../protocol/schema'
import type { Awaitable, Client } from '../types'

export interface ServePresenceOptions<User = unknown, Shown = unknown, Data = unknown> {
  /** What everyone in the room may know of a client: its member's `user`. Default `null`. */
  describe?: (client: Client<User>, room: string) => Awaitable<Shown | null | undefined>
  /** Checks a member's whole data. The others get its output. Default: any object will do. */
  schema?: StandardSchema<Data>
  /** How long a member stays after its link has dropped, in ms. Default 10,000. */
  grace?: number
  /** How many of a room's members are listed for clients. Default 200. */
  maxMembers?: number
}

export type Settings = ServePresenceOptions & { grace: number; maxMembers: number }

export function readOptions(options: ServePresenceOptions): Settings {
  checkOptionNames('servePresence', options, ['describe', 'schema', 'grace', 'maxMembers'])
  const { describe, schema, grace = 10_000, maxMembers = 200 } = options
  const check = (isValid: boolean, problem: string): void => {
    if (!isValid) throw new TypeError(`servePresence: ${problem}`)
  }
  check(describe === undefined || typeof describe === 'function', 'describe must be a function')
  check(
    schema === undefined || typeof schema?.['~standard']?.validate === 'function',
    'schema must be a Standard Schema',
  )
  check(typeof grace === 'number' && grace >= 0 && grace < 2 ** 31, 'grace must be a time in ms')
  check(
    maxMembers === Infinity || (Number.isInteger(maxMembers) && maxMembers >= 0),
    'maxMembers must be a whole number, or Infinity',
  )
  return { describe, schema, grace, maxMembers }
}
