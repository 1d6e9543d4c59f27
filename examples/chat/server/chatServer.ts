import { mkdirSync } from 'node:fs'
import {
  authHandlers,
  type Backplane,
  type Client,
  ClientError,
  createServer,
  type Server,
  servePresence,
} from 'rtk-reflex/server'
import { orUnavailable } from '../../common/server/orUnavailable'
import {
  Activity,
  Credentials,
  HistoryQuery,
  historyRequested,
  type Login,
  mayEnter,
  messageAdded,
  messagePosted,
  ONLINE,
  Post,
  type User,
} from '../contract'
import { openAccounts } from './accounts'
import { openMessages } from './messages'
import { openTokens } from './tokens'

function credentialsIn(payload: unknown): Credentials {
  const { data, error } = Credentials.safeParse(payload)
  if (data) return data
  throw new ClientError(error.issues[0]!.message, 'invalid')
}

/** `canJoin` decides who hears a room. This decides who may write to it and read its past. */
function memberOf(room: string, { user }: Client<User>): User {
  if (user && mayEnter(user, room)) return user
  throw new ClientError(user ? `You are not allowed in #${room}` : 'Log in first', 'forbidden')
}

/** The chat's socket server, with its accounts, messages and secret in `folder`. */
export function createChatServer(folder: string, backplane?: Backplane): Server<Login, undefined> {
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  const accounts = openAccounts(folder)
  const tokens = openTokens(folder)
  const messages = openMessages(folder)

  const server = createServer<Login>({
    canJoin: ({ user }, room) => (room === ONLINE ? !!user : mayEnter(user, room)),
    // Without this, a socket that stays open would outlive its token.
    expiresAt: (user) => user.expiresAt,
    backplane,
  })

  servePresence(server, {
    describe: ({ user }) => user && { id: user.id, name: user.name },
    schema: Activity,
  })

  async function admit(finding: Promise<User | undefined>, refusal: string) {
    const user = await orUnavailable(() => finding)
    if (!user) throw new ClientError(refusal)
    const { jwtToken, expiresAt } = await tokens.issue(user.id)
    return { user: { ...user, expiresAt }, jwtToken }
  }

  server.startListening(
    authHandlers<Login, undefined>({
      signUp: (payload) => admit(accounts.create(credentialsIn(payload)), 'That name is taken'),
      login: (payload) => admit(accounts.verify(credentialsIn(payload)), 'Wrong name or password'),
      async resume({ jwtToken }) {
        const token = await tokens.verify(jwtToken)
        const user = token && (await orUnavailable(() => accounts.find(token.userId)))
        if (!user) throw new ClientError('Your login has expired. Please log in again')
        return { user: { ...user, expiresAt: token.expiresAt } }
      },
    }),
  )

  server.startListening({
    actionCreator: messagePosted,
    schema: Post,
    effect({ payload: post }, api) {
      // Stored first, so whoever joins too late for the broadcast finds it in the history.
      const message = messages.save(post, memberOf(post.room, api.client))
      api.broadcast(messageAdded(message), { room: message.room })
    },
  })

  server.startListening({
    actionCreator: historyRequested,
    schema: HistoryQuery,
    effect({ payload: query }, api) {
      memberOf(query.room, api.client)
      return messages.history(query)
    },
  })

  return server
}
