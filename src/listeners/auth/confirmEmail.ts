import type { UnknownAction } from '@reduxjs/toolkit'
import type { AuthState } from '../../slices/auth'
import type { Thrown } from '../socket/outgoing/requests'
import { type Ask, failureOf, fieldsOf } from './messages'

/** Holds the token of an e-mail link until there is a user to confirm it for. */
export interface EmailConfirmation {
  set: (token: string | null) => void
  /** Sends the token, if one is waiting. */
  send: (ask: Ask) => void
  forget: () => void
}

/** `currentUser` identifies whoever is logged in, and is `undefined` for nobody. */
export function createEmailConfirmation(
  currentUser: () => unknown,
  show: (changes: Partial<AuthState>) => void,
): EmailConfirmation {
  /** It stays after it is sent: an effect under StrictMode sets the same token twice. */
  let link: { token: string; sent?: boolean } | undefined

  return {
    set(token) {
      if (token !== link?.token) link = token ? { token } : undefined
    },
    send(ask) {
      const [sending, askedFor] = [link, currentUser()]
      if (!sending || sending.sent || askedFor === undefined) return
      sending.sent = true
      ask('CONFIRM_EMAIL', { token: sending.token }).then(
        (reply: UnknownAction) => {
          const { user } = fieldsOf(reply)
          if (user && askedFor === currentUser()) show({ user })
        },
        (error: Thrown) => {
          if (!error.sent) sending.sent = false
          else if (askedFor === currentUser()) show({ error: failureOf(error) })
        },
      )
    },
    forget: () => (link = undefined),
  }
}
