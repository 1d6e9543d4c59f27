import type { ServerOptions } from 'rtk-reflex/server'
import { type Core, createCore } from '../../../src/server/core'
import { createSharedBackplane } from './backplane'
import type { Clock, Process } from './clock'
import type { Random } from './random'

export interface Node {
  readonly process: Process
  core: Core
  readonly connections: Set<{ link: { buffered: number }; halfOpen(): void; silence(): void }>
  isClosing: boolean
  /** When its process ended. */
  endedAt?: number
  /** Whether it ended with work in hand: it was killed, or `close` ran out of time. */
  wasCutShort?: boolean
}

export interface ClusterPlan {
  /** Whether the nodes share a backplane. Without one, run one node at a time. */
  isShared: boolean
  options(node: Node): ServerOptions
  /** Adds the handlers to `node.core.api`. */
  setUp(node: Node): void
}

/** The servers of a world. */
export function createCluster(clock: Clock, random: Random, log, plan: ClusterPlan) {
  const shared = plan.isShared ? createSharedBackplane(clock, random) : undefined
  const all: Node[] = []

  function end(node: Node, wasCutShort: boolean) {
    Object.assign(node, { endedAt: clock.now, wasCutShort, isClosing: true })
    node.process.isDead = true
    shared?.mourn(node.process)
  }

  const cluster = {
    shared,
    /** Every node that there has been. */
    all,
    /** The nodes that take connections. */
    serving: () => all.filter(({ isClosing }) => !isClosing),
    /** The nodes whose process has not ended. */
    living: () => all.filter(({ process }) => !process.isDead),

    start() {
      const process = { name: `node${all.length}`, isDead: false }
      const node: Node = { process, core: undefined, connections: new Set(), isClosing: false }
      all.push(node)
      clock.within(process, () => {
        log('starts')
        node.core = createCore({ backplane: shared?.backplane, ...plan.options(node) })
        plan.setUp(node)
      })
      return node
    },

    /** As SIGKILL would. If the whole machine goes, its clients are not told. */
    kill(node: Node, isMachineGone = false) {
      log(`kills ${node.process.name}`)
      end(node, true)
      for (const each of node.connections) each[isMachineGone ? 'silence' : 'halfOpen']()
    },

    /** Calls `close`, and ends the process once that has resolved. */
    close(node: Node, timeout = 10_000) {
      node.isClosing = true
      return new Promise<void>((resolve) => {
        const close = async () => {
          log('closes')
          const deadline = clock.now + timeout
          await node.core.api.close({ timeout })
          log('has closed')
          end(node, clock.now >= deadline)
          for (const each of node.connections) clock.after(1000, each.halfOpen, clock.outside)
          resolve()
        }
        clock.after(0, close, node.process)
      })
    },
  }
  return cluster
}

export type Cluster = ReturnType<typeof createCluster>
