import { useState } from 'react'
import { useSelector } from 'react-redux'
import { useSocket } from 'rtk-reflex/react'
import { Badge, OutageSwitch, Panel } from '../../kit/widgets'
import type { createServer } from './server'
import { api, live, type Sales, socket, type State } from './store'

export function Dashboard() {
  useSocket(socket)
  const { data, isFetching, refetch } = api.useGetSalesQuery('corner')
  const status = useSelector((state: State) =>
    live.selectors.selectStatus(state, 'getSales', 'corner'),
  )

  return (
    <Panel title="The app’s cache entry">
      <div className="row">
        <button
          className="primary"
          aria-disabled={isFetching}
          onClick={() => void refetch()}
        >
          Refetch
        </button>
        <Badge label="Status" status={status} />
        <output aria-label="Fetch" className="faint">
          {isFetching && 'Fetching…'}
        </output>
      </div>
      <Totals sales={data} />
    </Panel>
  )
}

export function Till(server: ReturnType<typeof createServer>) {
  const [sales, setSales] = useState({ ...server.sales })
  function sell(item: string) {
    server.sell(item)
    setSales({ ...server.sales })
  }

  return (
    <Panel title="The server">
      <div className="row">
        {ITEMS.map((item) => (
          <button key={item} onClick={() => sell(item)}>
            Sell {item.toLowerCase()}
          </button>
        ))}
        <OutageSwitch server={server.mock} />
      </div>
      <Totals sales={sales} />
    </Panel>
  )
}

const ITEMS = ['Tea', 'Coffee', 'Cake']

function Totals({ sales }: { sales?: Sales }) {
  return (
    <dl className="tiles">
      {ITEMS.map((item) => (
        <div key={item}>
          <dt>{item}</dt>
          <dd>{sales?.[item] ?? '–'}</dd>
        </div>
      ))}
    </dl>
  )
}
