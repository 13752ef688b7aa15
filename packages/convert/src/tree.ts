/** A table and all those below it, parents first. */
export function withDescendants<Node extends { readonly children: readonly Node[] }>(node: Node): Node[] {
  return [node, ...node.children.flatMap(withDescendants)];
}
