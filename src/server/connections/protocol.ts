import type { Job } from '../handlers/job'
import type { Reader } from '../streams/feed'
import type { Stay } from '../streams/member'

/** What differs between a plain connection and a reliable one. A connection knows no more of either. */
export interface Protocol extends Reader {
  receive(text: string, isBinary?: boolean): void
  /** Sends an action's JSON on the direct line. */
  reply(json: string, job: Job): void
  /** A handler or `onConnect` moves the client. */
  join(stream: string, stay: Stay): Promise<void> | undefined
  leave(stream: string): void
  /** The close code to send for this one. */
  closeCode?(code: number): number

  /** Whether something is still to be stored or answered. */
  readonly isBusy: boolean
  /** Whether the client can come back for its direct line. */
  readonly isResumable: boolean

  /** Whether no action may start just now. */
  readonly isHeld?: boolean

  userChanged?(previous: string): void
  /** The inbox has nothing that it can start. */
  paused?(): void
  sweep?(elapsed: number): void
  /** Forgets something that it can do without. False if there is nothing. */
  shed?(): boolean
  /** The last chance to write before the server closes the link in order to restart. */
  restarting?(): void
  ended?(code: number): void
}
