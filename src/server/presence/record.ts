// What the nodes share about one room. A **source** is one node's time in the room, and it writes
// its own members to the record. A notice repeats each write, so that the others need not read it.
//
//   m <slot> <turn>   a member: its source, its id and user, and its data, a line each
//   n <source>        how many writes that source has made
//   t <source>        when it last showed life, in ms
//   joined            the last source to write itself whole, so that a newcomer changes a known field

/** The 1 is the version of this format. */
export const topicOf = (room: string): string => `presence:1:${room}`

export const MEMBER = 'm '
export const WRITES = 'n '
export const SEEN = 't '
export const JOINED = 'joined'

/** How often a node shows life in each of its rooms, and checks what it knows of them, in ms. */
export const SWEEP = 2000

/** One link of one client. */
export interface Claim {
  readonly slot: string
  readonly turn: number
}

export interface Entry extends Claim {
  readonly source: string
  /** The JSON of its id and of its user, with a comma between them. */
  readonly who: string
  /** JSON. */
  readonly data: string
}

/** A field's new value: a member, `null` if it has left, or `false` if a later link has its place. */
export type Write = [field: string, value: string | null | false]

/** Without `writes`, the record must be read. */
export type Notice = [source: string, count: number, writes?: Write[]]

export const sourceOf = (nodeId: string, serial: number): string => `${serial} ${nodeId}`
export const nodeOf = (source: string): string => source.slice(source.indexOf(' ') + 1)

export const fieldOf = ({ slot, turn }: Claim): string => `${MEMBER}${slot} ${turn}`
export const valueOf = ({ source, who, data }: Entry): string => `${source}\n${who}\n${data}`

export function claimOf(field: string): Claim {
  const [, slot, turn] = field.split(' ')
  return { slot: slot!, turn: Number(turn) }
}

export function entryOf(field: string, value: string): Entry {
  const [source, who, data] = value.split('\n') as [string, string, string]
  return { ...claimOf(field), source, who, data }
}
