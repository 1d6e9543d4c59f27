// Connected clients all enter one room at once, until each has its list and the true count.
import { reliable } from 'rtk-reflex'
import { WebSocket as Base } from 'ws'
import { openMany } from '../harness/network.js'
import { presenceClient, presenceServer, until } from '../harness/presence.js'
import { count } from '../harness/tables.js'

const brief = { launches: 1, warmUps: 1, rounds: 3 }
export const sizes = {
  base: { ...brief, clients: 200 },
  large: { ...brief, clients: 2000 },
  tiny: { clients: 3 },
}

export const lines = ({ clients }) => [
  { work: `Server CPU for each of ${count(clients)} clients that enter one room`, cost: 'cpu' },
  { work: 'What each of them is sent', cost: 'kilobytes', unit: 'kB' },
  { work: 'The same, in WebSocket messages', cost: 'messages', unit: 'messages' },
]

export const expected = ({ clients }) => ({ count: clients, listed: Math.min(clients, 200) })

export const servers = { reflex: presenceServer }

export const clients = {
  async reflex(size, port) {
    let received
    class WebSocket extends Base {
      constructor(...args) {
        super(...args)
        this.on('message', ({ length }) => received?.push(length))
      }
    }
    const crowd = []
    const close = await openMany(size.clients, () => {
      crowd.push(presenceClient(port, reliable({ WebSocket })))
      return crowd.at(-1)
    })
    const command = (name, ...args) =>
      crowd.forEach(({ store, presence }) => store.dispatch(presence[name](...args)))
    const roomOf = ({ store, presence }) => presence.selectors.selectRoom(store.getState(), 'hall')
    return {
      async enter() {
        received = []
        command('enter', 'hall', { cursor: null })
        await until(() => crowd.every((client) => roomOf(client).count === size.clients))
        const { count, members } = roomOf(crowd[0])
        return {
          kilobytes: received.reduce((sum, bytes) => sum + bytes, 0) / size.clients / 1000,
          messages: received.length / size.clients,
          result: { count, listed: members.length },
        }
      },
      async leave() {
        command('leave', 'hall')
        const isOut = ({ store, socket }) =>
          socket.selectors.selectConnection(store.getState()).rooms.length === 0
        await until(() => crowd.every(isOut))
      },
      close,
    }
  },
}

export async function sample({ server, client }, size) {
  await server.cpu()
  const entered = await client.enter()
  const cpu = (await server.cpu()) / size.clients
  await client.leave()
  return { ...entered, cpu }
}
