import { isRecord } from '../protocol/actions'
import { checkOptionNames } from '../protocol/options'
import { PublicClient } from './access/user'
import { ClientError } from './ClientError'
import type { Handler } from './handlers/types'
import type { Awaitable, HandlerApi } from './types'

interface Login<User> {
  /** What the client stores, and offers to `resume` on each later connection. */
  jwtToken: string
  /** Sent to the client as it is, so leave out password hashes and the like. */
  user: NoInfer<User>
}

/**
 * The app's side of logging in by message. Each function refuses by throwing a `ClientError`. A payload
 * is whatever the client sent, so check it. A request without its function is refused.
 */
export interface AuthHandlersOptions<User = unknown, Context = unknown> {
  login?(this: void, payload: unknown, api: HandlerApi<User, Context>): Awaitable<Login<User>>
  signUp?(this: void, payload: unknown, api: HandlerApi<User, Context>): Awaitable<Login<User>>
  /** Checks a stored token. Leave `jwtToken` out of the result to keep it. */
  resume?(
    this: void,
    payload: { jwtToken: string },
    api: HandlerApi<User, Context>,
  ): Awaitable<{ jwtToken?: string; user: NoInfer<User> }>
  /** Takes the token from an e-mail's link. It may return the user as that has changed them. */
  confirmEmail?(
    this: void,
    payload: { token: string },
    api: HandlerApi<User, Context>,
  ): Awaitable<{ user?: NoInfer<User> } | void>
  /** Sends that e-mail. */
  verifyEmail?(this: void, payload: unknown, api: HandlerApi<User, Context>): unknown
}

const NAMES = ['login', 'signUp', 'resume', 'confirmEmail', 'verifyEmail']

function textIn(payload: unknown, field: string): string {
  const text = isRecord(payload) && payload[field]
  if (typeof text === 'string' && text) return text
  throw new ClientError(`payload.${field} must be a string`, 'invalid')
}

/** The handlers for `createAuth`'s messages, which set `client.user`. Give them to `startListening`. */
export function authHandlers<User = unknown, Context = unknown>(
  options: AuthHandlersOptions<User, Context>,
): Handler<User, Context>[] {
  checkOptionNames('authHandlers', options, NAMES)
  for (const [name, value] of Object.entries<unknown>({ ...options })) {
    if (value !== undefined && typeof value !== 'function') {
      throw new TypeError(`authHandlers: ${name} must be a function`)
    }
  }
  type Api = HandlerApi<User, Context>
  const { login, signUp, resume, confirmEmail, verifyEmail } = options
  /** Each connection's latest login, by its `data`. A slow check must not undo what came after it. */
  const latest = new WeakMap<object, Api>()

  async function establish(
    name: string,
    api: Api,
    check: () => Awaitable<Partial<Login<User>> | undefined>,
    offered?: string,
  ): Promise<Login<User>> {
    latest.set(api.client.data, api)
    const { user, jwtToken = offered } = (await check()) ?? {}
    if (user === undefined || user === null || typeof jwtToken !== 'string') {
      throw new TypeError(`authHandlers: ${name} must return { jwtToken, user }, or throw`)
    }
    if (latest.get(api.client.data) !== api || api.signal.aborted) {
      throw new ClientError('A later login or logout took the place of this one', 'unavailable')
    }
    latest.delete(api.client.data)
    api.client.user = user
    return { jwtToken, user }
  }

  const effects: Record<string, ((payload: unknown, api: Api) => unknown) | undefined> = {
    LOGIN: login && ((payload, api) => establish('login', api, () => login(payload, api))),
    SIGN_UP: signUp && ((payload, api) => establish('signUp', api, () => signUp(payload, api))),
    RESUME_SESSION:
      resume &&
      ((payload, api) => {
        const jwtToken = textIn(payload, 'jwtToken')
        return establish('resume', api, () => resume({ jwtToken }, api), jwtToken)
      }),
    LOGOUT(_payload, { client }) {
      latest.delete(client.data)
      client.user = undefined
    },
    CONFIRM_EMAIL:
      confirmEmail &&
      (async (payload, api) => {
        const { user } = (await confirmEmail({ token: textIn(payload, 'token') }, api)) ?? {}
        // A link for another account confirms that account, and is no way to log in as it.
        if (!user || !PublicClient.isSameUser(api.client, user)) return {}
        api.client.user = user
        return { user }
      }),
    // Its result stays here, since a mailer's receipt may well hold the token.
    VERIFY_EMAIL: verifyEmail && (async (payload, api) => void (await verifyEmail(payload, api))),
  }
  return Object.entries(effects).flatMap(([type, run]): Handler<User, Context>[] =>
    run ? [{ type, effect: ({ payload }, api) => run(payload, api) }] : [],
  )
}
