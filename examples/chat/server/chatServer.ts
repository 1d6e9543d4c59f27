import { mkdirSync } from 'node:fs'
import {
  authHandlers,
  type Backplane,
  type Client,
  ClientError,
  createServer,
  type Server,
} from 'rtk-reflex/server'
import {
  Credentials,
  HistoryQuery,
  historyRequested,
  mayEnter,
  messageAdded,
  messagePosted,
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
export function createChatServer(folder: string, backplane?: Backplane): Server<User, undefined> {
  mkdirSync(folder, { recursive: true, mode: 0o700 })
  const accounts = openAccounts(folder)
  const tokens = openTokens(folder)
  const messages = openMessages(folder)

  const server = createServer<User>({
    canJoin: (client, room) => mayEnter(client.user, room),
    backplane,
  })

  async function admit(user: User | undefined, refusal: string) {
    if (!user) throw new ClientError(refusal)
    return { user, jwtToken: await tokens.issue(user.id) }
  }

  server.startListening(
    authHandlers({
      signUp: async (payload) =>
        admit(await accounts.create(credentialsIn(payload)), 'That name is taken'),
      login: async (payload) =>
        admit(await accounts.verify(credentialsIn(payload)), 'Wrong name or password'),
      async resume({ jwtToken }) {
        const id = await tokens.verify(jwtToken)
        const user = id && accounts.find(id)
        if (!user) throw new ClientError('Your login has expired. Please log in again')
        return { user }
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
