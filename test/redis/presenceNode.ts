// One node of presence.test.ts. It takes the URL of Redis and its grace, and runs its parent's calls.
import { queryObjects } from 'node:v8'
import { redisBackplane } from 'rtk-reflex/redis'
import { authHandlers, createServer, servePresence } from 'rtk-reflex/server'
import { Room } from '../../src/server/presence/room'
import { Seat } from '../../src/server/presence/seat'

const [url, grace] = process.argv.slice(2)
process.on('disconnect', () => process.exit())

const banned = new Set()
const revoked = new Set()
const errors = []
const server = createServer<{ id: string }>({
  backplane: redisBackplane({ url }),
  authenticate: ({ auth }) => auth['name'] && !revoked.has(auth['name']) && { id: auth['name'] },
  canJoin: ({ user }) => !banned.has(user?.id),
  onError: (error) => errors.push(String(error)),
})
server.startListening(
  authHandlers({ login: ({ id }: { id: string }) => ({ jwtToken: id, user: { id } }) }),
)
const online = servePresence(server, { describe: ({ user }) => user, grace: Number(grace) })

const calls = {
  names: async (room) => (await online.members(room)).map(({ user }) => user.id).sort(),
  ban: (name) => void banned.add(name),
  revoke: (name) => void revoked.add(name),
  recheck: (target) => server.recheck(target),
  disconnect: (id) => server.disconnect(id),
  close: () => server.close(),
  errors: () => errors,
  /** How many of presence's objects outlive a garbage collection. */
  held: () => [Room, Seat].map((kind) => queryObjects(kind, { format: 'count' })),
}
process.on('message', async ([name, argument]) => process.send([await calls[name](argument)]))
process.send(await server.listen())
