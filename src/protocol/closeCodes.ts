// Separate constants, so that a browser bundle holds only those that the client reads.

export const NORMAL = 1000
/** Never sent: what a WebSocket reports when it ends without a close frame. */
export const ABNORMAL = 1006
/** A refusal that retrying will not cure. Plain clients get it in place of the three below. */
export const POLICY = 1008
export const UNAUTHORIZED = 4401
export const FORBIDDEN_ORIGIN = 4403
export const DISCONNECTED = 4410

/** Whether a client should stay away after this close code. */
export const isFinal = (code: unknown): boolean =>
  code === POLICY || code === UNAUTHORIZED || code === FORBIDDEN_ORIGIN || code === DISCONNECTED

export const TOO_LARGE = 1009
export const INTERNAL_ERROR = 1011
export const RESTARTING = 1012
export const UNAVAILABLE = 1013
export const BAD_FRAME = 4400
export const HANDSHAKE_TIMEOUT = 4408
export const REPLACED = 4409
export const SESSION_LOST = 4411
/** The login has expired, or is to be checked again. The client comes back at once. */
export const REAUTHENTICATE = 4412
export const TOO_DEEP = 4413
export const RATE_LIMITED = 4429
export const TOO_MANY_ROOMS = 4430
export const BUFFER_FULL = 4431

/** Socket.IO has no close codes, so this event carries them. */
export const CLOSE_EVENT = 'reflex:close'
