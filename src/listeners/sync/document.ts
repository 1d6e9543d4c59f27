import type { UnknownAction } from '@reduxjs/toolkit'
import type { Failure } from '../../protocol/failure'

export interface EditResult {
  /** Absent if the edit was applied and saved. */
  error?: Failure
}

/** An edit that the server has yet to settle. */
export interface Edit {
  readonly key: string
  /** The secret of the page load that made it. */
  readonly writer: string
  /** Counts that writer's edits to the document, from 1. */
  readonly seq: number
  readonly action: UnknownAction
  readonly json: string
  /** No revision up to this has it. It is unset for as long as nobody can have sent it. */
  since?: number
  /** It may have reached a server, other than through the document's present opening. */
  isInDoubt?: boolean
  /** What it takes up of the window, while it is on its way through the present opening. */
  size?: number
  readonly resolve?: (result: EditResult) => void
}

/** What a store knows of a document, beyond what it shows. */
export interface Document {
  readonly key: string
  /** Who keeps it open. */
  readonly holders: Set<unknown>
  /** In the order in which they apply. */
  edits: Set<Edit>
  confirmed?: unknown
  /** The confirmed state, if that is what the store shows. */
  shown?: unknown
  revision: number
  /** The present request for it on the present link. */
  opening?: Opening
  /** It stands until a snapshot or the next link, or until the app opens or edits it again. */
  error?: Failure
  /** What is shown is out of date, and that many edits have been settled since. */
  behindBy?: number
  /** While it is above 0, the storage is being asked whether edits may be in `confirmed`. */
  asking: number
}

export interface Opening {
  readonly number: number
  /** The secrets that the server was given, this store's first. */
  readonly writers: string[]
  /** Set once the snapshot has come. */
  unsent?: Set<Edit>
}
