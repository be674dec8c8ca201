"""What FIX and BOE order entry share: accounts, sessions, connections and the meaning of instructions."""
