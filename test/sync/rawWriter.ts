import { REVISION } from '../../src/protocol/frames'
import { rawClient, until } from '../server/setup'

/** A client of the list that speaks docs/sync-protocol.md on bare ws. */
export async function rawWriter({ url }) {
  const client = await (await rawClient(url)).hello({ revision: REVISION })
  await client.start()
  const heard = () => client.all('ext', 'sync/list').map(([, , message]) => message)
  const say = (message) => client.send(['ext', 'sync/list', message])
  let [key, opening] = [undefined, 0]

  /** Gives the first message after this one that is about a document. */
  function ask(message) {
    const from = heard().length
    say(message)
    return until(() => heard().find(([kind], at) => at >= from && kind !== 'user'))
  }
  return {
    client,
    heard,
    say,
    open: (name, secrets: unknown = ['secret']) => ask(['open', (key = name), ++opening, secrets]),
    edit: (edits) => ask(['edit', key, opening, 1, edits]),
  }
}
