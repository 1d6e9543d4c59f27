import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'
import type { Close, ExtensionLink } from '../../transports/types'
import type { OpenAPI } from './options'

// The one seam between a socket and what is built on it, such as login. An extension's middleware
// calls `extend` (extend.ts) once for each store, with an `Extension`, and gets a `Port`.
//
//   setUp? → ready → (message … batchEnded)* → closing? → ended → …
//
// The socket's middleware may come earlier, later, or be loaded later. An extension that is loaded
// late is told how things stand: `ready` without `setUp`, or `failed`. No hook is called before
// `extend` has returned. Every hook may dispatch, and what it throws is logged.
//
// An extension whose slice describes something live keeps it true with `createMirror`.

/** Which connection an extension belongs to, and what it is called there. */
export interface Place {
  /** The socket's `reducerPath`. */
  socket: string
  /** The connection's id. */
  id: string
  /** Names its messages to the server. A later extension of the same name replaces this one. */
  name: string
  /** Its own action types, which are never sent, nor accepted from a server. It may add more. */
  types?: Set<string>
}

/** What a socket tells an extension. */
export interface Extension {
  /** Asked at each opening. If nothing has a set-up, `reliable()` saves a round trip. */
  needsSetUp?(): boolean
  /** Runs if it is needed, before `onOpen`. The attempt waits for it, and fails if it throws. */
  setUp?(api: OpenAPI<unknown>): Promise<void> | undefined
  /** Takes an incoming action, so that it is not dispatched. It may answer a request of this type. */
  claim?(action: UnknownAction, requestId?: number, requestType?: string): boolean
  /**
   * The connection is ready: rooms are asked for and the queue is flushed, and `opened` comes next.
   * Without `link`, the server cannot be reached by name, and `unavailable` has said why.
   */
  ready?(link?: ExtensionLink): void
  /**
   * `unsupported`: the transport is not `reliable()`. That is said once, with no connection needed.
   * `not-served`: this link's server has no extensions, or none of this name. The next one's may.
   */
  unavailable?(failure: Failure<'unsupported' | 'not-served'>): void
  /** A message from the server's half, in order with incoming actions. Only while it is ready. */
  message?(data: unknown): void
  /** Follows the messages that arrived together, before anything else is dispatched or told. */
  batchEnded?(): void
  /** The app is closing a ready link, which still sends. `isWanted`: another link will follow. */
  closing?(isWanted: boolean): void
  /** The link that was ready has ended, for whatever reason. */
  ended?(): void
  /** No attempt follows until the app asks for one. */
  failed?(close: Close): void
  /**
   * A logout or a change of user. A ready link still sends; `ended` follows, without `closing`.
   * `keepStored`: nobody here asked for it, so what is stored for that user may wait for their return.
   */
  userGone?(keepStored: boolean): void
  /** The connection is not in a room that was asked for. Without `failure`, the server removed it. */
  roomRefused?(room: string, failure?: Failure): void
  /** Runs after each action has been reduced, also those that it dispatches itself. */
  afterAction?(): void
  /** A newer one has taken its place, as in a hot reload. It hears no more, and holds no rooms. */
  replaced?(): void
  /** Who is logged in, or will be once a stored login is resumed, if this extension knows. */
  userId?(): unknown
}

export interface ForgetOptions {
  /** A last action for the server, if a link is up. */
  farewell?: UnknownAction
  /** The types of the unsent requests to keep, as they are the next user's. */
  keepRequests: readonly string[]
  /** Keep the rooms that the app has joined. Those of extensions are theirs to release. */
  keepRooms: boolean
  /** Let extensions keep what they have stored for the user. */
  keepStored: boolean
}

/** What an extension may ask of its connection. */
export interface Port {
  /** Set from `ready` to `ended`, if the server has extensions. */
  readonly link: ExtensionLink | undefined
  /** Whether the socket's transport is `reliable()`. */
  readonly isReliable: boolean
  /** Once set, the extension's middleware should only pass actions on. */
  readonly isReplaced: boolean
  /**
   * Runs `meanwhile` now and returns its result, and then `task`, once all that was dispatched
   * before this call has gone out. So `inTurn(send, () => next(action))` sends in dispatch order.
   */
  inTurn(task: () => void, meanwhile?: () => unknown): unknown
  /** Stays in a room, in turn, until `release`. Holding it again asks again after a refusal. */
  hold(room: string): void
  release(room: string): void
  /** What an extension of this connection gives as its `userId`. */
  userId(): unknown
}

/** What an extension that decides who the user is may ask besides. userControls.ts makes them. */
export interface UserControls {
  /** Asks again for every room that was refused. */
  retryRooms(): void
  /** Sends a request in turn. It waits in the queue, but is never sent on a second link. */
  request(action: UnknownAction, signal?: AbortSignal): Promise<UnknownAction>
  /** Settles a request with a claimed reply: by its id, or else the oldest of this type. */
  answer(reply: UnknownAction, requestId: number | undefined, requestType: string): void
  /** Replaces the link, if the connection is wanted. */
  restart(): void
  /** Leaves nothing of the user in the connection or its extensions, and opens it afresh. */
  forgetUser(options: ForgetOptions): void
}

type Told = 'ready' | 'closing' | 'ended' | 'failed' | 'userGone' | 'roomRefused' | 'afterAction'

/** The socket's side of the seam: all the extensions of one connection. Nothing that they are told throws. */
export interface ExtensionGroup extends Required<Pick<Extension, Told | 'claim'>> {
  readonly byName: Map<string, Extension>
  /** Those that need a set-up now. */
  setUps(): Extension[]
  /** A message has arrived for the one of this name. */
  receive(name: string, data: unknown): void
  /** Something else is about to be dispatched. */
  endBatch(): void
}
