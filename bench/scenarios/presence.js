// Everyone in one room moves a cursor. It takes the server's CPU time, the kernel's included, and how
// long a move takes to show at another member. Either side may skip moves, but not the last.
import { setTimeout as sleep } from 'node:timers/promises'
import * as network from '../harness/network.js'
import { presenceClient, presenceServer, until, withCpu } from '../harness/presence.js'
import { quantile, range } from '../harness/tools.js'

const brief = { launches: 1, warmUps: 1 }
export const sizes = {
  base: { ...brief, warmUps: 2, members: 50, rate: 20, moves: 30 },
  large: { ...brief, members: 100, rate: 5, moves: 8, rounds: 3 },
  tiny: { members: 3, rate: 50, moves: 3 },
}

const peer = 'Socket.IO, volatile'
const ROOM = 'board'

export const lines = ({ members, rate }) => [
  {
    work: `Server CPU for a move, while ${members} members each make ${rate} a second`,
    cost: 'cpu',
    peer,
  },
  { work: 'The median delay of such a move', cost: 'delay', unit: 'ms', peer },
  { work: 'Moves made for each that a member is shown', cost: 'made', unit: 'moves', peer },
]

export const servers = {
  reflex: presenceServer,
  async [peer]() {
    const running = await network.socketIoServer()
    running.io.on('connection', (socket) => {
      void socket.join(ROOM)
      socket.on('move', (data) => socket.volatile.to(ROOM).emit('moved', socket.id, data))
      socket.on('rest', (data) => socket.to(ROOM).emit('moved', socket.id, data))
    })
    return withCpu(running)
  },
}

/** `toMember(port, see)` gives a client that can `move`, and calls `see` with the others' data. */
const room = (toMember) => async (size, port) => {
  const members = []
  let delays = []
  let step = 0
  const close = await network.openMany(size.members, () => {
    const steps = new Map()
    const member = toMember(port, (id, data) => {
      if (data.step === steps.get(id)) return
      steps.set(id, data.step)
      delays.push(performance.now() - data.at)
    })
    members.push({ ...member, steps })
    return member
  })
  const arrived = ({ steps }) => [...steps.values()].filter((each) => each === step).length

  async function play(moves) {
    const [began, first] = [performance.now(), step + 1]
    step += moves
    delays = []
    await Promise.all(
      members.map(async ({ move }, index) => {
        for (const n of range(moves)) {
          // Spread evenly, as people do not move in step.
          const due = began + ((n + index / size.members) * 1000) / size.rate
          await sleep(Math.max(0, due - performance.now()))
          move({ x: n, y: index, step: first + n, at: performance.now() }, n === moves - 1)
        }
      }),
    )
    await until(() => members.every((member) => arrived(member) === size.members - 1))
    const made = (moves * size.members * (size.members - 1)) / delays.length
    return { delay: quantile(delays, 0.5), made, result: members.map(arrived) }
  }
  await play(1)
  return { play, close }
}

export const clients = {
  reflex: room((port, see) => {
    const client = presenceClient(port)
    const { store, presence } = client
    let shown
    store.subscribe(() => {
      const others = presence.selectors.selectOthers(store.getState(), ROOM)
      if (others !== shown) for (const { id, data } of (shown = others)) see(id, data)
    })
    store.dispatch(presence.enter(ROOM))
    return { ...client, move: (data) => store.dispatch(presence.update(ROOM, data)) }
  }),
  // It has no store to fill, so that its clients take as little as they can from its server.
  [peer]: room((port, see) => {
    const client = network.socketIoClient(port, () => null)
    const socket = client.socket.on('moved', see)
    return { ...client, move: (data, isLast) => socket.emit(isLast ? 'rest' : 'move', data) }
  }),
}

export async function sample({ server, client }, { members, moves }) {
  await server.cpu()
  const played = await client.play(moves)
  return { ...played, cpu: (await server.cpu()) / (members * moves) }
}
