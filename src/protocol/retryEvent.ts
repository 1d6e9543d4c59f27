/**
 * Carries the code and reason of a Socket.IO handshake that was refused for now. An error from the
 * middleware would keep clients away for good. It is not the close event, since a stock client
 * holds it until it next connects.
 */
export const RETRY_EVENT = 'reflex:retry'
