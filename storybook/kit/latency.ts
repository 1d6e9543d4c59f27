import type { MockSocketServer } from 'rtk-reflex/testing'

type Server = Pick<MockSocketServer, 'run'>

interface Line {
  /** The time of a round trip, in ms. */
  latency: number
}

/** One direction of a line. Nothing overtakes, even if the latency has dropped meanwhile. */
function createLane(line: Line): (deliver: () => void) => void {
  let last = Promise.resolve()
  return (deliver) => {
    const due = new Promise((resolve) => setTimeout(resolve, line.latency / 2))
    last = last.then(() => due).then(deliver)
  }
}

/** The same server, at the far end of a slow line. */
export const behind = (line: Line, server: Server): Server => ({
  run(connection, ...rest) {
    const { client } = connection
    const [up, down] = [createLane(line), createLane(line)]
    const send = client.send.bind(client)
    const listen = client.addEventListener.bind(client)
    // Storybook's own socket is no business of the story's.
    if (client.url.host !== location.host) {
      client.send = (data) => down(() => send(data))
      client.addEventListener = (type, listener, options) =>
        listen(
          type,
          function (event) {
            up(() => listener.call(this, event))
          },
          options,
        )
    }
    return server.run(connection, ...rest)
  },
})
