import {
  authHandlers,
  ClientError,
  mockSocketServer,
} from 'rtk-reflex/testing'
import { url, type User } from './store'

const USERS: User[] = [
  { id: 'ada', name: 'Ada', role: 'admin' },
  { id: 'bob', name: 'Bob', role: 'member' },
]

async function findUser(id: string) {
  await new Promise((resolve) => setTimeout(resolve, 700))
  return USERS.find((user) => user.id === id)
}

// A real server checks a password hash, and signs its tokens.
export function createServer() {
  const server = mockSocketServer<User>(url)
  server.startListening(
    authHandlers({
      async login(payload) {
        const { name, password } = payload as Record<string, string>
        const user = await findUser(String(name).trim().toLowerCase())
        if (!user || password !== 'reflex')
          throw new ClientError('Wrong name or password')
        return { jwtToken: user.id, user }
      },
      async resume({ jwtToken }) {
        const user = await findUser(jwtToken)
        if (!user) throw new ClientError('The login has expired')
        return { user }
      },
    }),
  )
  return server
}
