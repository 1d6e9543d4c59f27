import type { Failure } from './failure'
import type { Patch } from './patch'

// What the two halves of a synced slice say to each other. docs/sync-protocol.md has the rules.

export const extensionName = (slice: { name: string }): string => `sync/${slice.name}`

/** The most edits to one document that a client has sent and has no verdict on. */
export const WINDOW = 1000

/** A key is safe to put in a path, so that a store which does so cannot be led out of its folder. */
export const isKey = (key: unknown): key is string =>
  typeof key === 'string' && !!key && key.length <= 256 && !/(^|[/\\])\.\.($|[/\\])/.test(key)

export const INVALID_KEY: Failure = {
  code: 'invalid-key',
  message: 'A key is 1 to 256 characters, with no ".." segment',
}

export const UNKNOWN_FATE: Failure = {
  code: 'outcome-unknown',
  message: 'The edit may have been applied',
}

/**
 * `writer` is an index into the opening's secrets. No revision up to `since` has the edit, and with
 * `null` none has. An `action` of `null` stands for one that is too large to send.
 */
export type SentEdit = [writer: number, seq: number, since: number | null, action: unknown]

export type ClientMessage =
  | [kind: 'hello']
  | [kind: 'open', key: string, opening: number, secrets: string[]]
  | [kind: 'edit', key: string, opening: number, oldest: number, edits: SentEdit[]]
  | [kind: 'close', key: string]

/** Settles a writer's edits up to `seq` that no earlier verdict has. Without a failure, they are accepted. */
export type Verdict = [writer: number, seq: number, failure?: Failure]

/** The part of an update that is for one client alone. */
export interface Personal {
  /** Marks a snapshot, and names the opening that it answers. */
  opening?: number
  verdicts?: Verdict[]
  /** For each writer: an edit whose `since` is lower may be in the state, or may not. */
  floors?: number[]
  /** Which of the update's actions are this client's. */
  own?: number[]
}

export type Update = [
  kind: 'update',
  key: string,
  revision: number,
  patch: Patch | null,
  actions: unknown[],
  personal?: Personal,
]

export type ServerMessage =
  | Update
  /** Stands for the user, and is empty for a guest. `null`: it has just changed. */
  | [kind: 'user', user: string | null]
  /**
   * The opening has ended. No edit above `taken` was applied through it, and with `null` the edits
   * still stand. `retryIn` is when to open it again, in ms, if the cause may pass.
   */
  | [
      kind: 'failed',
      key: string,
      opening: number,
      failure: Failure,
      taken: number | null,
      retryIn?: number,
    ]
