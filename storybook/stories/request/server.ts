import { ClientError, mockSocketServer } from 'rtk-reflex/testing'
import { buildReport, logged, url } from './store'

export function createServer() {
  const server = mockSocketServer(url)
  server.startListening<number>({
    type: buildReport.typePrefix,
    async effect({ payload: year }, api) {
      if (year < 2000)
        throw new ClientError(`There are no records for ${year}`)
      for (let quarter = 1; quarter <= 4; quarter++) {
        api.reply(logged(`${year}: counting quarter ${quarter}`))
        await new Promise((resolve) => setTimeout(resolve, 800))
        // The client's abort reaches the handler as a signal.
        if (api.signal.aborted)
          return api.reply(logged(`${year}: stopped`))
      }
      api.reply(logged(`${year}: done`))
      return { orders: (year - 2000) * 137 }
    },
  })
  return server
}
